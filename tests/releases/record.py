"""Record the public interface of a release, which test_releases.py then holds for good.

    python tests/releases/record.py COMMIT

This writes tests/releases/COMMIT.json from that commit's own code.
"""

import ast
import dataclasses
import inspect
import io
import json
import os
import re
import subprocess
import sys
import tarfile
import tempfile
import textwrap
import typing
from importlib import import_module, util
from pathlib import Path

OUR_PACKAGES = ("restoresim", "agents", "optimizer", "feeders")
# Python's own syntax calls these, so they are as public as any other method.
SPECIAL_METHODS = ("__bool__", "__call__", "__getitem__", "__iter__", "__len__")
# Users never import these classes, but call their methods through `figures`.
FIGURES = {
    "Result.figures": ("restoresim.figures", "Figures"),
    "Comparison.figures": ("restoresim.montecarlo.figures", "StudyFigures"),
    "Sweep.figures": ("restoresim.montecarlo.sweep_figures", "SweepFigures"),
}


def interface():
    """The names and commands of whichever restoresim is on the path."""
    import restoresim

    names = {name: getattr(restoresim, name) for name in restoresim.__all__}
    if util.find_spec("restoresim.gym"):
        names["gym.RestorationEnv"] = import_module("restoresim.gym").RestorationEnv
    entries = {}
    for name, value in names.items():
        entries |= describe(name, value)
    for name, (module, cls) in FIGURES.items():
        if name in entries:
            entries |= describe(name, getattr(import_module(module), cls)) | {name: []}
    entries |= {f"POLICIES[{name}]": [] for name in restoresim.POLICIES}
    return {"names": entries, "commands": commands()}


def describe(name, value):
    """The ways to call `value` and each of its members, by name. Plain data has none."""
    if inspect.isfunction(value):
        return {name: [parameters(value)]}
    if not inspect.isclass(value) or not is_ours(value):
        return {name: []}
    entries = {name: constructors(value)}
    for member in sorted(members(value)):
        attribute = getattr(value, member, None)
        is_method = inspect.isfunction(attribute) or inspect.ismethod(attribute)
        entries[f"{name}.{member}"] = [parameters(attribute)] if is_method else []
    return entries


def is_ours(cls):
    return cls.__module__.split(".")[0] in OUR_PACKAGES


def constructors(cls):
    if issubclass(cls, BaseException) or getattr(cls, "_is_protocol", False):
        return []
    overloads = typing.get_overloads(cls.__init__) if inspect.isfunction(cls.__init__) else []
    return [parameters(form) for form in overloads or [cls]]


def members(cls):
    """Public methods, properties and fields, and the attributes that methods set on `self`."""
    found = set()
    for base in filter(is_ours, cls.__mro__):
        found |= set(vars(base)) | set(inspect.get_annotations(base))
        for method in filter(inspect.isfunction, vars(base).values()):
            found |= attributes_set_by(method)
    return {name for name in found if not name.startswith("_") or name in SPECIAL_METHODS}


def attributes_set_by(method):
    try:
        tree = ast.parse(textwrap.dedent(inspect.getsource(method)))
    except OSError:  # A dataclass's generated methods have no source.
        return set()
    return {
        node.attr
        for node in ast.walk(tree)
        if isinstance(node, ast.Attribute)
        and isinstance(node.ctx, ast.Store)
        and getattr(node.value, "id", "") == "self"
    }


def parameters(function):
    """Each as it is written in a signature: "name", "name=default", "*", "*args" or "**options"."""
    written = []
    for parameter in inspect.signature(function).parameters.values():
        text = parameter.name
        if text == "self":
            continue
        if parameter.kind is parameter.VAR_POSITIONAL:
            text = "*args"
        if parameter.kind is parameter.VAR_KEYWORD:
            text = "**options"
        if parameter.kind is parameter.KEYWORD_ONLY and not {"*", "*args"} & set(written):
            written.append("*")
        if parameter.default is not parameter.empty:
            text += f"={spell(parameter.default)}"
        written.append(text)
    return written


def spell(default):
    """A default that is one of our own objects goes by its class, which may gain fields."""
    if dataclasses.is_dataclass(default):
        return f"{type(default).__name__}()"
    return re.sub(r" at 0x\w+", "", repr(default))


def commands():
    """For each command, its arguments in order and its flags, with what each takes."""
    import typer

    from restoresim.cli import app

    program = typer.main.get_command(app)
    described = {}
    for name, command in {"restoresim": program, **program.commands}.items():
        entries = described[name] = {}
        arguments = [p for p in command.params if p.param_type_name == "argument"]
        for place, argument in enumerate(arguments, 1):
            entries[f"argument {place}"] = takes(command, argument)
        for option in command.params:
            if option not in arguments:
                flags = [*option.opts, *option.secondary_opts]
                entries |= dict.fromkeys(flags, takes(command, option))
    return described


def takes(command, parameter):
    annotation = inspect.signature(command.callback).parameters[parameter.name].annotation
    kind = typing.get_args(annotation)[0] if typing.get_args(annotation) else annotation
    default = parameter.default
    return {
        "required": parameter.required,
        "value": not getattr(parameter, "is_flag", False),
        "repeats": parameter.multiple,
        "choices": list(getattr(kind, "__members__", ())),
        "default": None if default is None or parameter.required else str(default),
    }


def record(commit):
    here = Path(__file__).resolve()
    archive = subprocess.check_output(["git", "archive", commit], cwd=here.parents[2])
    with tempfile.TemporaryDirectory() as checkout:
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(checkout, filter="data")
        environment = os.environ | {"PYTHONPATH": checkout}
        found = json.loads(subprocess.check_output([sys.executable, here], env=environment))
    path = here.with_name(f"{commit}.json")
    path.write_text(one_entry_a_line(found), encoding="utf-8")
    print(f"Wrote {path}")


def one_entry_a_line(found):
    def block(entries):
        return "{\n" + ",\n".join(f"{json.dumps(key)}: {text}" for key, text in entries) + "\n}"

    def lines(table):
        return block((key, json.dumps(value)) for key, value in table.items())

    by_command = block((name, lines(flags)) for name, flags in found["commands"].items())
    return block([("names", lines(found["names"])), ("commands", by_command)]) + "\n"


if __name__ == "__main__":
    if len(sys.argv) > 1:
        record(sys.argv[1])
    else:
        print(json.dumps(interface()))
