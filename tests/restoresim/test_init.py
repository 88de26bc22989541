import subprocess
import sys

import pytest

import restoresim


def python(*arguments, cwd):
    return subprocess.run([sys.executable, *arguments], cwd=cwd, capture_output=True, text=True)


def test_only_the_public_names_are_exported():
    assert {"simulate", "Scenario", "replan", "Advice"} <= set(restoresim.__all__)
    assert not {"Path", "import_module"} & set(restoresim.__all__)


def test_every_export_exists_and_no_submodule_takes_its_name():
    assert [n for n in restoresim.__all__ if isinstance(getattr(restoresim, n), type(sys))] == []


def test_an_unknown_name_is_an_attribute_error():
    with pytest.raises(AttributeError, match="simulat"):
        restoresim.simulat  # noqa: B018


@pytest.mark.parametrize("own", ["optimizer.py", "feeders.py", "agents/__init__.py"])
def test_a_users_module_that_shadows_ours_is_named(tmp_path, own):
    (tmp_path / own).parent.mkdir(exist_ok=True)
    (tmp_path / own).write_text("raise SystemExit('the user\\'s module was run')")
    message = python("-c", "import restoresim", cwd=tmp_path).stderr.splitlines()[-1]
    assert str(tmp_path / own) in message
    assert "Rename it" in message


def test_a_users_data_folder_called_feeders_shadows_nothing(tmp_path):
    (tmp_path / "feeders").mkdir()
    assert python("-c", "from restoresim import InputError", cwd=tmp_path).stderr == ""


def test_help_imports_nothing_heavy(tmp_path):
    run = python("-X", "importtime", "-m", "restoresim", "run", "--help", cwd=tmp_path)
    imported = {line.split("|")[-1].strip() for line in run.stderr.splitlines()}
    assert "--policy" in run.stdout
    assert "typer" in imported
    assert not imported & {"numpy", "pandas", "numba", "mip", "plotly", "scipy", "simpy"}
