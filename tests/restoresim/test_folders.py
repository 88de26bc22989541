import errno
import itertools
import os
from pathlib import Path

import pytest

from feeders.support.output import RESULT_FILES, fresh_folder, replacing, require_free_file, writing
from restoresim import InputError, load_comparison
from tests.studies import tiny_study


def write_result(folder, text, overwrite=False):
    with replacing(folder, overwrite) as draft:
        for name in RESULT_FILES:
            (draft / name).write_text(text)


def contents(folder):
    return {
        p.relative_to(folder).as_posix(): p.read_text() for p in folder.rglob("*") if p.is_file()
    }


def test_a_folder_appears_only_when_it_is_complete(tmp_path):
    out = tmp_path / "deep" / "out"
    with replacing(out) as draft:
        (draft / "summary.json").write_text("new")
        assert not out.exists()
    assert contents(tmp_path) == {"deep/out/summary.json": "new"}


def test_an_empty_folder_needs_no_permission(tmp_path):
    write_result(tmp_path, "new")
    assert contents(tmp_path) == dict.fromkeys(RESULT_FILES, "new")


def test_a_result_is_not_overwritten_unasked(tmp_path):
    write_result(tmp_path, "old")
    with pytest.raises(InputError, match="--overwrite"):
        write_result(tmp_path, "new")
    assert contents(tmp_path) == dict.fromkeys(RESULT_FILES, "old")


def test_overwriting_keeps_the_users_own_files(tmp_path):
    write_result(tmp_path / "out", "old")
    (tmp_path / "out" / "notes.txt").write_text("mine")
    write_result(tmp_path / "out", "new", overwrite=True)
    assert contents(tmp_path) == {
        "out/summary.json": "new",
        "out/grid.csv": "new",
        "out/notes.txt": "mine",
    }


def test_a_folder_that_is_not_a_result_is_never_overwritten(tmp_path):
    (tmp_path / "summary.json").write_text("mine")
    with pytest.raises(InputError, match="never overwritten"):
        write_result(tmp_path, "new", overwrite=True)
    assert contents(tmp_path) == {"summary.json": "mine"}


@pytest.mark.parametrize(
    "failure, raised",
    [(KeyboardInterrupt(), KeyboardInterrupt), (OSError(28, "No space left"), InputError)],
)
def test_a_failed_write_leaves_the_old_result_and_no_litter(tmp_path, failure, raised):
    write_result(tmp_path / "out", "old")
    with pytest.raises(raised), replacing(tmp_path / "out", overwrite=True) as draft:
        (draft / "summary.json").write_text("half")
        raise failure
    assert contents(tmp_path) == {"out/summary.json": "old", "out/grid.csv": "old"}


def test_a_result_that_appears_meanwhile_is_kept(tmp_path):
    with pytest.raises(InputError, match="already exists"), replacing(tmp_path / "out"):
        write_result(tmp_path / "out", "first")
    assert contents(tmp_path / "out") == dict.fromkeys(RESULT_FILES, "first")


@pytest.mark.parametrize(
    "out, cause", [("file", "is a file"), ("file/out", "is a file"), (".", "working directory")]
)
def test_a_place_that_cannot_hold_a_result_is_named(tmp_path, monkeypatch, out, cause):
    monkeypatch.chdir(tmp_path)
    Path("file").write_text("mine")
    with pytest.raises(InputError, match=cause):
        write_result(out, "new", overwrite=True)


def test_fresh_names_count_up_and_stay_inside_their_parent(tmp_path):
    for _ in range(3):
        fresh_folder("../my storm", tmp_path).mkdir()
    assert {path.name for path in tmp_path.iterdir()} == {"my-storm", "my-storm-2", "my-storm-3"}


def test_a_file_is_replaced_only_by_a_complete_one(tmp_path):
    path = tmp_path / "a.csv"
    with writing(path) as draft:
        draft.write_text("old")
        assert not path.exists()
    with pytest.raises(KeyboardInterrupt), writing(path) as draft:
        draft.write_text("half")
        raise KeyboardInterrupt
    assert contents(tmp_path) == {"a.csv": "old"}


def test_a_file_that_cannot_be_written_is_named(tmp_path):
    (tmp_path / "file").touch()
    path = tmp_path / "file" / "a.csv"
    with pytest.raises(InputError, match="cannot be written"), writing(path) as draft:
        draft.write_text("new")


def test_a_file_in_use_or_without_a_folder_is_refused(tmp_path):
    (tmp_path / "a.csv").touch()
    require_free_file(tmp_path / "a.csv", overwrite=True)
    for name, cause in (("a.csv", "already exists"), ("no/a.csv", "folder"), (".", "folder")):
        with pytest.raises(InputError, match=cause):
            require_free_file(tmp_path / name)


@pytest.fixture
def mount_point(tmp_path, monkeypatch):
    """A new disk: it cannot be renamed, nothing is renamed across its edge, and it is not empty."""
    disk = tmp_path / "disk"
    (disk / "lost+found").mkdir(parents=True)
    rename, access = Path.rename, os.access

    def guarded(source, destination):
        if disk in (source, destination):
            raise OSError(errno.EBUSY, "Device or resource busy")
        if source.is_relative_to(disk) != destination.is_relative_to(disk):
            raise OSError(errno.EXDEV, "Invalid cross-device link")
        return rename(source, destination)

    monkeypatch.setattr(Path, "rename", guarded)
    monkeypatch.setattr(os, "access", lambda path, mode: path != tmp_path and access(path, mode))
    return disk


def test_a_mount_point_is_filled_and_overwritten(mount_point):
    write_result(mount_point, "old")
    write_result(mount_point, "new", overwrite=True)
    assert contents(mount_point) == dict.fromkeys(RESULT_FILES, "new")
    assert {path.name for path in mount_point.iterdir()} == {"lost+found", *RESULT_FILES}


def test_a_study_is_written_at_a_mount_point(mount_point):
    tiny_study(["ratio"], runs=1, out=mount_point)
    assert len(load_comparison(mount_point).replications) == 1


@pytest.mark.parametrize("failing_move", range(4))
def test_a_failure_among_the_moves_puts_the_old_result_back(tmp_path, monkeypatch, failing_move):
    write_result(tmp_path, "old")
    rename, moves = Path.rename, itertools.count()

    def unreliable(source, destination):
        if next(moves) == failing_move:
            raise OSError(errno.EIO, "Input/output error")
        return rename(source, destination)

    monkeypatch.setattr(Path, "rename", unreliable)
    with pytest.raises(InputError, match="cannot be written"):
        write_result(tmp_path, "new", overwrite=True)
    assert contents(tmp_path) == dict.fromkeys(RESULT_FILES, "old")
    assert len(list(tmp_path.iterdir())) == len(RESULT_FILES)


def test_a_mounted_file_is_written_in_place(tmp_path, monkeypatch):
    def busy(source, destination):
        raise OSError(errno.EBUSY, "Device or resource busy")

    monkeypatch.setattr(Path, "replace", busy)
    with writing(tmp_path / "a.csv") as draft:
        draft.write_text("new")
    assert contents(tmp_path) == {"a.csv": "new"}


@pytest.mark.parametrize("last_file", ["scenario.toml", "study.json", "000000.json", "report.html"])
def test_a_study_on_a_full_disk_names_its_folder_and_resumes(tmp_path, monkeypatch, last_file):
    write_text = Path.write_text

    def filling(path, *args, **keywords):
        if last_file in path.name:
            raise OSError(errno.ENOSPC, "No space left on device")
        return write_text(path, *args, **keywords)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "write_text", filling)
        with pytest.raises(InputError, match=r"my-study.*No space left"):
            tiny_study(["ratio"], runs=1, out=tmp_path / "my-study")
    assert len(tiny_study(["ratio"], runs=1, out=tmp_path / "my-study").replications) == 1


@pytest.mark.parametrize("last_file", ["scenario.toml", "study.json"])
def test_a_study_is_kept_if_its_replacement_cannot_be_written(tmp_path, monkeypatch, last_file):
    tiny_study(["ratio"], runs=1, out=tmp_path)
    before, write_text = contents(tmp_path), Path.write_text

    def filling(path, *args, **keywords):
        if last_file in path.name:
            raise OSError(errno.ENOSPC, "No space left on device")
        return write_text(path, *args, **keywords)

    monkeypatch.setattr(Path, "write_text", filling)
    with pytest.raises(InputError, match="No space left"):
        tiny_study(["ratio"], runs=1, seed=1, out=tmp_path, overwrite=True)
    assert contents(tmp_path) == before


@pytest.mark.parametrize("failing_move", range(1, 4))
def test_a_disk_that_fails_for_good_loses_no_old_file(tmp_path, monkeypatch, failing_move):
    write_result(tmp_path, "old")
    rename, moves = Path.rename, itertools.count()

    def dying(source, destination):
        if next(moves) >= failing_move:
            raise OSError(errno.EIO, "Input/output error")
        return rename(source, destination)

    monkeypatch.setattr(Path, "rename", dying)
    with pytest.raises(InputError, match="left incomplete") as refusal:
        write_result(tmp_path, "new", overwrite=True)
    kept = contents(tmp_path) | contents(Path(str(refusal.value).rpartition(" are in ")[2]))
    assert [kept[name] for name in RESULT_FILES] == ["old", "old"]
    assert not all((tmp_path / name).exists() for name in RESULT_FILES)
