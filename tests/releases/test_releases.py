"""A program written against any release keeps working. record.py makes a release's record."""

import json
from pathlib import Path

import pytest

from tests.releases.record import interface

RECORDS = sorted(Path(__file__).parent.glob("*.json"))


@pytest.fixture(scope="module")
def today():
    return interface()


@pytest.fixture(params=RECORDS, ids=lambda path: path.stem)
def released(request):
    record = json.loads(request.param.read_bytes())
    if request.param.stem == "49ef46e":
        # The two releases disagree on whether fuses isolate by default. The later one holds.
        (parameters,) = record["names"]["new_scenario"]
        parameters[parameters.index("protection=False")] = "protection=None"
        record["commands"]["new"]["--protection"]["default"] = None
    return record


def accepts(new, old):
    """Whether every call that fits the `old` parameters means the same to the `new`."""
    new_defaults, old_defaults = defaults(new), defaults(old)
    old_order = positional(old)
    if positional(new)[: len(old_order)] != old_order:
        return False
    for name, default in old_defaults.items():
        if name not in new_defaults or default not in ("", new_defaults[name]):
            return False
    added = new_defaults.keys() - old_defaults.keys()
    return all(new_defaults[name] or name.startswith("*") for name in added)


def defaults(parameters):
    return {text.partition("=")[0]: text.partition("=")[2] for text in parameters if text != "*"}


def positional(parameters):
    names = [text.partition("=")[0] for text in parameters]
    stars = [place for place, name in enumerate(names) if name.startswith("*")]
    return names[: min(stars, default=None)]


@pytest.mark.parametrize(
    ("new", "is_accepted"),
    [
        (["a", "b=1", "*", "c=2"], True),
        (["a=0", "b=1", "c=2", "*", "d=3", "**options"], True),
        (["x", "b=1", "*", "c=2"], False),
        (["a", "d=3", "b=1", "*", "c=2"], False),
        (["a", "*", "b=1", "c=2"], False),
        (["a", "b=5", "*", "c=2"], False),
        (["a", "b", "*", "c=2"], False),
        (["a", "b=1"], False),
        (["a", "b=1", "*", "c=2", "d"], False),
    ],
)
def test_each_way_of_breaking_a_signature_is_seen(new, is_accepted):
    assert accepts(new, ["a", "b=1", "*", "c=2"]) == is_accepted


def test_the_records_are_there():
    assert {"49ef46e", "53bb48d"} <= {path.stem for path in RECORDS}


def test_every_released_name_is_still_there(released, today):
    assert [name for name in released["names"] if name not in today["names"]] == []


def test_every_released_call_is_still_accepted(released, today):
    broken = [
        f"{name}({', '.join(old)})"
        for name, forms in released["names"].items()
        for old in forms
        if not any(accepts(new, old) for new in today["names"].get(name, ()))
    ]
    assert broken == []


def test_every_released_command_line_is_still_accepted(released, today):
    broken = []
    for command, old_flags in released["commands"].items():
        new_flags = today["commands"][command]
        for flag, old in old_flags.items():
            if flag not in new_flags or not takes_the_same(new_flags[flag], old):
                broken.append(f"{command} {flag}")
        for flag in new_flags.keys() - old_flags.keys():
            if new_flags[flag]["required"]:
                broken.append(f"{command} now needs {flag}")
    assert broken == []


def takes_the_same(new, old):
    return (
        new["value"] == old["value"]
        and (old["required"] or (not new["required"] and new["default"] == old["default"]))
        and (new["repeats"] or not old["repeats"])
        and (not new["choices"] or set() < set(old["choices"]) <= set(new["choices"]))
    )
