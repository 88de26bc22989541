"""A study's folder. Each file appears whole or not at all, whenever the process is killed."""

import json
import shutil
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import asdict, fields, replace
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from feeders.files.load import load_scenario
from feeders.files.save import write_scenario
from feeders.model.scenario import Scenario
from feeders.support.errors import InputError
from feeders.support.output import contents, naming_failures, writing
from optimizer.options import Options
from restoresim.montecarlo.policies import may_be_earlier_fingerprint
from restoresim.montecarlo.records import Record, attempt_from, record_of
from restoresim.montecarlo.replication import Attempt, Goal, Replication
from restoresim.montecarlo.study import OwnPolicy, Study

FORMAT = 3
STUDY_FILE = "study.json"
OUTPUTS = ("runs.csv", "summary.json", "report.html")
BATCH_RUNS = 100
"""A batch's file is rewritten with more replications until it has at least this many."""
_LOCK = ".lock"
_PARTIAL = ".partial"


class StudyFolder:
    """The files of a study: `study.json`, its scenario, and its replications.

    In `replications/`, `000007.json` has one replication or failure, `batch-000007.json` has a list
    of replications that starts with that one, and `check-000007.json` has its check.

    Hold `locked` while writing. Reading needs no lock, so a running study can be opened.
    """

    def __init__(self, path: Path | str) -> None:
        self.path = Path(path)
        self._header = self.path / STUDY_FILE
        self._scenario = self.path / "scenario"
        self._replications = self.path / "replications"
        self._open_batch: list[Record] = []

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Keep other commands out. The system frees the lock when its holder dies."""
        lock = FileLock(self.path / _LOCK, timeout=0)
        try:
            self._require_ours()
            self.path.mkdir(parents=True, exist_ok=True)
            lock.acquire()
        except Timeout:
            raise InputError(
                f"{self.path}: another command is working on this study. "
                "Wait for it, or name another folder"
            ) from None
        except OSError as error:
            raise InputError(f"{self.path}: cannot be written ({error.strerror})") from None
        try:
            yield
        finally:
            lock.release()

    def _require_ours(self) -> None:
        """Refuse a folder that is neither empty nor a study of a format that we read."""
        if self.path.is_file():
            raise InputError(f"{self.path}: is a file, not a folder")
        used = self.path.exists() and any(not p.name.startswith(".") for p in contents(self.path))
        if used and self._header.exists():
            self._read_header()
        elif used:
            raise InputError(
                f"{self.path}: is not empty and holds no study (it has no {STUDY_FILE}), "
                "so it is never overwritten. Name another folder"
            )

    def has_study(self) -> bool:
        """Return whether the folder has replications to lose. Failures alone do not count."""
        for path in self._attempt_files():
            try:
                if any(isinstance(attempt, Replication) for attempt in _attempts_in(path)):
                    return True
            except InputError:
                return True
        return False

    def begin(self, study: Study, goal: Goal) -> None:
        """Start a new study here, in place of any earlier one. Files that are not a study's stay.

        The earlier study is removed only once all that replaces it is on the disk.
        """
        draft = StudyFolder(self.path / _PARTIAL)
        outputs = [self.path / name for name in OUTPUTS]
        with naming_failures(self.path):
            try:
                _remove(draft.path)
                draft._replications.mkdir(parents=True)
                write_scenario(study.scenario, draft._scenario)
                draft._write_header(study, goal)
                for path in (self._replications, self._scenario, *outputs):
                    _remove(path)
                draft._header.replace(self._header)
                draft._scenario.rename(self._scenario)
                draft._replications.rename(self._replications)
            finally:
                _remove(draft.path)

    def resume(self, study: Study, goal: Goal) -> None:
        """Store a new goal, after checking that the stored replications are those of `study`."""
        stored, _ = self.read()
        unverified = _unverifiable_policies(stored, study)
        stored = replace(stored, policies=stored.policies | unverified)
        changes = [*_scenario_changes(stored, study), *_setting_changes(stored, study)]
        if changes:
            raise InputError(
                f"{self.path}: holds a study with different settings: {'; '.join(changes)}. "
                "Name another folder, or pass --overwrite to discard that study"
            )
        for name in unverified:
            warnings.warn(
                f"{self.path}: the policy {name!r} uses a built-in one, and was stored by an "
                "earlier release, so an edit to it cannot be noticed. If you have edited it since, "
                "pass overwrite=True to compute the study again",
                stacklevel=4,
            )
        self._write_header(study, goal)

    def read(self) -> tuple[Study, Goal]:
        """Return the stored study and its goal, without the replications."""
        if not self._header.is_file():
            raise InputError(f"{self.path}: is not a study's folder (it has no {STUDY_FILE})")
        settings, goal = self._read_header()
        scenario = load_scenario(self._scenario)
        with _blaming(self._header):
            return Study.from_settings(scenario, settings), goal

    def finished(self) -> tuple[Study, Goal, dict[int, Attempt]]:
        """Return the study, its goal and its attempts, or refuse if no replication has finished."""
        study, goal = self.read()
        attempts = self.attempts()
        wanted = [attempt for attempt in attempts.values() if attempt.run < goal.runs]
        if not any(isinstance(attempt, Replication) for attempt in wanted):
            raise InputError(f"{self.path}: the study has no finished replication yet")
        return study, goal, attempts

    def attempts(self, *, discard_damaged: bool = False) -> dict[int, Attempt]:
        """Return the stored replications and failures by number.

        A damaged file raises `InputError`, unless `discard_damaged` deletes it.
        """
        return _read_all(self._attempt_files(), discard_damaged)

    def checks(self, *, discard_damaged: bool = False) -> dict[int, Attempt]:
        """Return what the reference made of a fast study's checks, in the way of `attempts`."""
        return _read_all(self._files("check-"), discard_damaged)

    def add(self, attempts: Iterable[Attempt], *, in_batches: bool) -> None:
        """Store replications and failures. A failure always has a file of its own."""
        unwritten = False
        for attempt in attempts:
            if in_batches and isinstance(attempt, Replication):
                self._open_batch.append(record_of(attempt))
                unwritten = True
            else:
                self._write_records("", attempt.run, record_of(attempt))
        if unwritten:
            self._write_records("batch-", self._open_batch[0]["run"], self._open_batch)
        if len(self._open_batch) >= BATCH_RUNS:
            self._open_batch = []

    def add_checks(self, checks: Iterable[Attempt]) -> None:
        """Store checks, each in place of any earlier one of its replication."""
        for check in checks:
            self._write_records("check-", check.run, record_of(check))

    def write_json(self, name: str, content: Any, indent: int | None = 2) -> None:
        """Write a JSON file at the path `name` within the folder, completely or not at all."""
        with writing(self.path / name) as draft:
            text = json.dumps(content, indent=indent, ensure_ascii=False, allow_nan=False)
            draft.write_text(text + "\n", encoding="utf-8", newline="\n")

    def _write_records(self, prefix: str, run: int, records: Record | list[Record]) -> None:
        self.write_json(f"{self._replications.name}/{prefix}{run:06}.json", records, indent=None)

    def _attempt_files(self) -> list[Path]:
        # Batches come last, so that a replication there displaces its earlier failure.
        return [*self._files(""), *self._files("batch-")]

    def _files(self, prefix: str) -> list[Path]:
        return sorted(self._replications.glob(f"{prefix}[0-9]*.json"))

    def _read_header(self) -> tuple[dict[str, Any], Goal]:
        with _blaming(self._header):
            header = json.loads(self._header.read_bytes())
            if header["format"] not in range(1, FORMAT + 1):
                raise InputError(
                    f"{self._header}: has format {header['format']}, and this version of "
                    f"restoresim reads up to format {FORMAT}. Upgrade restoresim"
                )
            return header["settings"], Goal(**header["goal"])

    def _write_header(self, study: Study, goal: Goal) -> None:
        header = {"format": FORMAT, "settings": study.settings(), "goal": asdict(goal)}
        self.write_json(STUDY_FILE, header)


@contextmanager
def _blaming(path: Path) -> Iterator[None]:
    """Report whatever goes wrong in the block as damage to the file that it reads."""
    try:
        yield
    except InputError:
        raise
    except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(f"{path}: is damaged ({type(error).__name__}: {error})") from None


def _read_all(files: list[Path], discard_damaged: bool) -> dict[int, Attempt]:
    found: dict[int, Attempt] = {}
    for path in files:
        try:
            found.update((attempt.run, attempt) for attempt in _attempts_in(path))
        except InputError as error:
            if not discard_damaged:
                raise InputError(f"{error}. Resuming the study computes it again") from None
            with naming_failures(path):
                _remove(path)
    return found


def _attempts_in(path: Path) -> list[Attempt]:
    with _blaming(path):
        content = json.loads(path.read_bytes())
        records = content if path.name.startswith("batch-") else [content]
        return [attempt_from(record) for record in records]


def _scenario_changes(stored: Study, asked: Study) -> Iterator[str]:
    """Yield a phrase for each part of the scenario that keeps the stored study from resuming."""
    for part in fields(Scenario):
        old = getattr(stored.scenario, part.name)
        new = getattr(asked.scenario, part.name)
        if not part.compare or old == new:
            continue
        if part.name == "network":
            yield (
                "the scenario differs in its network "
                "(to go on with the study's copy, give the study's own folder as the scenario)"
            )
        elif part.name == "travel" and getattr(old, "join", "") == "junction":
            # Earlier releases joined sites to the roads at junctions, which may change no drive.
            if not _drives_alike(stored, asked):
                yield (
                    "the scenario differs in its travel, since the study's sites join the roads at "
                    "junctions (to go on that way, give the study's own folder as the scenario)"
                )
        else:
            yield f"the scenario differs in its {part.name}"


def _unverifiable_policies(stored: Study, asked: Study) -> dict[str, OwnPolicy]:
    """Return, by name, the asked policies whose stored fingerprints cannot be computed any more."""
    before = stored.settings()["policies"]
    return {
        name: OwnPolicy(current)
        for name, current in asked.settings()["policies"].items()
        if may_be_earlier_fingerprint(before.get(name, ""), current)
    }


def _setting_changes(stored: Study, asked: Study) -> Iterator[str]:
    """Yield a phrase for each setting that keeps the stored study from resuming."""
    before = _flat_settings(stored)
    for name, value in _flat_settings(asked).items():
        if before.get(name) != value:
            yield f"{name} was {before.get(name)}, not {value}"


def _drives_alike(stored: Study, asked: Study) -> bool:
    """Return whether every drive is known to take as long in both studies.

    That cannot be known of storms that are yet to be drawn.
    """
    return not stored.draws_damage and stored.scenario.travel_hours == asked.scenario.travel_hours


def _flat_settings(study: Study) -> dict[str, Any]:
    """Return the settings that decide a study's figures, each as one value to compare and print."""
    settings = study.settings()
    # An option that is newer than a stored study was at its default there.
    settings.update(asdict(Options()) | settings.pop("options"))
    settings.pop("verbose", None)
    settings["vary"] = "; ".join(f"{n}={values}" for n, values in study.vary.items()) or "nothing"
    settings["policies"] = ",".join(
        name if name == mark else f"{name} ({mark})"
        for name, mark in sorted(settings["policies"].items())
    )
    return settings


def _remove(path: Path) -> None:
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)
