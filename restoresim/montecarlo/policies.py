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

NameOrPolicy = str | Policy
PolicyList = str | Iterable[NameOrPolicy] | Mapping[str, NameOrPolicy]

DEEPEST_ATTRIBUTE = 6
"""How many levels of a policy's nested attributes its fingerprint covers."""

_OUR_MODULES = Policy.__module__.rpartition(".")[0] + "."
_USES_BUILT_IN = "(on a built-in policy)"


def name_policies(policies: PolicyList) -> dict[str, NameOrPolicy]:
    """Validate a study's policies, and return them by the names under which they are reported."""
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
    named: dict[str, NameOrPolicy] = {}
    for name, policy in pairs:
        _check(name, policy)
        if name in named:
            raise InputError(f"policies: {name!r} is there twice; a dict can name each variant")
        named[name] = policy
    return named


def _name_of(policy: NameOrPolicy) -> str:
    if isinstance(policy, str):
        return policy
    return str(getattr(policy, "name", type(policy).__name__))


def _check(name: str, policy: NameOrPolicy) -> None:
    if isinstance(policy, str):
        checked_policy(policy)
    elif isinstance(policy, type):
        raise InputError(f"policies: pass an instance, {policy.__name__}(), and not the class")
    elif not callable(getattr(policy, "plan", None)):
        raise InputError(f"policies: {name!r} has no method plan(snapshot)")
    if name in POLICIES and name != policy:
        raise InputError(f"policies: {name!r} is the name of a built-in policy; choose another")


def fingerprint(policy: NameOrPolicy) -> str:
    """Return a built-in policy's name, or a digest of a user's policy's methods and attributes.

    A study stores this in place of code, and refuses to resume if it has changed. A built-in
    policy that the user's extends or holds counts by its name, as it does when it stands alone,
    so that a new release does not look like an edit by the user.
    """
    if isinstance(policy, str):
        return policy
    members = []
    for cls in type(policy).__mro__:
        if cls in Policy.__mro__ or _is_built_in(cls):
            continue
        for name, member in vars(cls).items():
            if inspect.isfunction(member) or not name.startswith(("__", "_abc_")):
                members.append((name, member))
    text = _stable_text([members, policy], DEEPEST_ATTRIBUTE)
    digest = hashlib.sha256(text.encode()).hexdigest()
    label = type(policy).__name__
    if _USES_BUILT_IN in text:
        label += f" {_USES_BUILT_IN}"
    return f"{label} #{digest[:12]}"


def may_be_earlier_fingerprint(stored: str, current: str) -> bool:
    """Return whether an earlier release may have stored `stored` for the policy of `current`.

    Those releases digested a built-in policy's code with the user's. That code is gone, so only
    the name of the user's class can be compared.
    """
    class_name, uses_built_in, _ = current.partition(f" {_USES_BUILT_IN}")
    return bool(uses_built_in) and stored.startswith(f"{class_name} #")


def _is_built_in(cls: type) -> bool:
    return cls.__module__.startswith(_OUR_MODULES) and hasattr(cls, "plan") and cls is not Policy


def _object_text(value: Any, depth: int) -> str:
    """Return text for an object's attributes, less the private ones of a built-in policy."""
    built_in = next(filter(_is_built_in, type(value).__mro__), None)
    if built_in is None:
        return type(value).__name__ + _stable_text(vars(value), depth)
    inherited = {} if inspect.isabstract(built_in) else vars(built_in())
    private = {name for name in inherited if name.startswith("_")}
    settings = {name: item for name, item in vars(value).items() if name not in private}
    return type(value).__name__ + _stable_text([built_in, settings], depth + 1)


def _stable_text(value: Any, depth: int) -> str:
    """Return text for a value that is the same in every process: no addresses, no hash order."""
    if depth < 0:
        return ""
    if inspect.isfunction(value):
        return _stable_text([value.__code__, value.__defaults__], depth)
    if isinstance(value, CodeType):
        return value.co_code.hex() + _stable_text(
            [value.co_consts, value.co_names], DEEPEST_ATTRIBUTE
        )
    if isinstance(value, staticmethod | classmethod):
        return _stable_text(value.__func__, depth)
    if isinstance(value, set | frozenset):
        return str(sorted(_stable_text(item, depth - 1) for item in value))
    if isinstance(value, Mapping):
        return _stable_text(list(value.items()), depth)
    if isinstance(value, list | tuple):
        return f"[{','.join(_stable_text(item, depth - 1) for item in value)}]"
    if hasattr(value, "tolist") and not isinstance(value, type):
        return repr(value.tolist())
    if hasattr(value, "__dict__") and not (isinstance(value, type) or inspect.ismodule(value)):
        return _object_text(value, depth)
    if isinstance(value, type) and _is_built_in(value):
        return f"{value.__name__} {_USES_BUILT_IN}"
    return re.sub(r" at 0x[0-9a-fA-F]+", "", repr(value))
