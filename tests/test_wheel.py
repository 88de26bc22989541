"""The wheel holds one package, which works beside a user's modules of the checkout's names."""

import ast
import os
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
from hatchling.builders.wheel import WheelBuilder

import restoresim
from restoresim.build_hook import with_nested_imports

ROOT = Path(__file__).parents[1]
MODEL = ROOT / "tests" / "inputs" / "line-charging" / "Master.dss"
IMPORT_ALL = f"""
import importlib, pkgutil, sys
import restoresim

for module in pkgutil.walk_packages(restoresim.__path__, "restoresim."):
    importlib.import_module(module.name)
print(restoresim.Scenario.__module__, len(restoresim.load_scenario("ieee123").damage))
print(restoresim.new_scenario({str(MODEL)!r}, "imported", storm=1).limits.power_flow)
"""


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    [wheel] = WheelBuilder(str(ROOT)).build(directory=str(folder), versions=["standard"])
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(folder / "site")
    return folder / "site"


def data_files(folder):
    files = [path for path in folder.rglob("[!.]*") if path.is_file()]
    data = [path for path in files if path.suffix != ".py" and "__pycache__" not in path.parts]
    return {path.relative_to(folder) for path in data}


def test_the_wheel_adds_only_restoresim(installed):
    added = {path.name for path in installed.iterdir() if path.suffix != ".dist-info"}
    assert added == {"restoresim"}
    assert not list(installed.rglob("*.pyc"))
    assert not (installed / "restoresim" / "build_hook.py").exists()


def test_the_wheel_has_every_data_file(installed):
    for package, home in [("restoresim", "restoresim"), ("feeders", "restoresim/feeders")]:
        expected = data_files(ROOT / package)
        assert len(expected) > 10
        assert expected <= data_files(installed / home)
    assert (installed / "restoresim" / "py.typed").exists()


def test_a_strict_type_checker_can_read_the_public_names(installed):
    source = ast.parse((installed / "restoresim" / "__init__.py").read_bytes())
    [assignment] = source.body[-1].body
    assert assignment.targets[0].id == "__all__"
    assert set(ast.literal_eval(assignment.value)) == {*restoresim.__all__, "__version__"}


def test_it_works_in_a_folder_with_modules_of_the_same_names(installed, tmp_path):
    for own in ("agents/__init__.py", "optimizer.py", "feeders/__init__.py"):
        (tmp_path / own).parent.mkdir(exist_ok=True)
        (tmp_path / own).write_text("raise SystemExit('the user\\'s module was run')")
    run = subprocess.run(
        [sys.executable, "-c", IMPORT_ALL],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(installed)},
        capture_output=True,
        text=True,
    )
    assert run.returncode == 0, run.stderr
    assert run.stdout.split() == ["restoresim.feeders.model.scenario", "14", "ac"]


def test_only_import_statements_are_rewritten():
    source = b'"""from feeders import x"""\ndef f():\n    from agents.a import b  # from here\n'
    nested = source.replace(b"from agents", b"from restoresim.agents")
    assert with_nested_imports(source, "f.py") == nested
    assert with_nested_imports(b"from feeders2 import x\n", "f.py") == b"from feeders2 import x\n"


def test_an_import_that_cannot_be_rewritten_stops_the_build():
    with pytest.raises(ValueError, match=r"f\.py, line 2: write this as `from"):
        with_nested_imports(b"import os\nimport optimizer.options\n", "f.py")
