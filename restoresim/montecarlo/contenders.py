"""The policies of a study: their names, and how to tell that a user's policy has changed."""

import hashlib
import inspect
import re
from collections.abc import Iterable, Mapping
from types import CodeType
from typing import Any

from feeders.support.errors import InputError
from optimizer.catalog import POLICIES
from optimizer.policies import Policy
from restoresim.arguments import checked_policy

Contender = str | Policy
Contenders = str | Iterable[Contender] | Mapping[str, Contender]

DEEPEST_ATTRIBUTE = 6


def name_policies(policies: Contenders) -> dict[str, Contender]:
    """The policies by the names under which they are reported."""
    if isinstance(policies, str):
        policies = [name.strip() for name in policies.split(",") if name.strip()]
    if isinstance(policies, Mapping):
        pairs = [(str(name), policy) for name, policy in policies.items()]
    elif isinstance(policies, Iterable):
        pairs = [(_name_of(policy), policy) for policy in policies]
    else:
        raise InputError("policies: give a list, such as ['priority', MyPolicy()]")
    if not pairs:
        raise InputError("policies: name at least one policy")
    named: dict[str, Contender] = {}
    for name, policy in pairs:
        _check(name, policy)
        if name in named:
            raise InputError(f"policies: {name!r} is there twice; a dict can name each variant")
        named[name] = policy
    return named


def _name_of(policy: Contender) -> str:
    if isinstance(policy, str):
        return policy
    return str(getattr(policy, "name", type(policy).__name__))


def _check(name: str, policy: Contender) -> None:
    if isinstance(policy, str):
        checked_policy(policy)
    elif isinstance(policy, type):
        raise InputError(f"policies: pass an instance, {policy.__name__}(), and not the class")
    elif not callable(getattr(policy, "plan", None)):
        raise InputError(f"policies: {name!r} has no method plan(snapshot)")
    if name in POLICIES and name != policy:
        raise InputError(f"policies: {name!r} is the name of a built-in policy; choose another")


def fingerprint(policy: Contender) -> str:
    """A built-in policy's name, or a digest of the methods and attributes of a user's own."""
    if isinstance(policy, str):
        return policy
    members = [
        (name, member)
        for cls in type(policy).__mro__
        if cls not in Policy.__mro__
        for name, member in vars(cls).items()
        if inspect.isfunction(member) or not name.startswith(("__", "_abc_"))
    ]
    digest = hashlib.sha256(_spell([members, policy], DEEPEST_ATTRIBUTE).encode()).hexdigest()
    return f"{type(policy).__name__} #{digest[:12]}"


def _spell(value: Any, depth: int) -> str:
    """Text for a value that is the same in every process: no addresses, no hash order."""
    if depth < 0:
        return ""
    if inspect.isfunction(value):
        return _spell([value.__code__, value.__defaults__], depth)
    if isinstance(value, CodeType):
        return value.co_code.hex() + _spell([value.co_consts, value.co_names], DEEPEST_ATTRIBUTE)
    if isinstance(value, staticmethod | classmethod):
        return _spell(value.__func__, depth)
    if isinstance(value, set | frozenset):
        return str(sorted(_spell(item, depth - 1) for item in value))
    if isinstance(value, Mapping):
        return _spell(list(value.items()), depth)
    if isinstance(value, list | tuple):
        return f"[{','.join(_spell(item, depth - 1) for item in value)}]"
    if hasattr(value, "tolist") and not isinstance(value, type):
        return repr(value.tolist())
    if hasattr(value, "__dict__") and not (isinstance(value, type) or inspect.ismodule(value)):
        return type(value).__name__ + _spell(vars(value), depth)
    return re.sub(r" at 0x[0-9a-fA-F]+", "", repr(value))
