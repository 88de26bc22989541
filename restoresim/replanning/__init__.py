"""What to do now, from a scenario and a log of what has happened."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from feeders.model.scenario import Scenario
from feeders.support.errors import InputError
from feeders.support.notes import is_warning, warning
from feeders.support.output import replacing, require_free
from feeders.support.progress import stage
from feeders.tables.table import write_table
from optimizer.operation.stages import next_step
from optimizer.policies import Policy
from optimizer.policies.asking import ask
from optimizer.pricing.pricer import Pricer
from optimizer.snapshot import Snapshot
from restoresim.arguments import checked_policy, checked_problem, require_coverage, require_flags
from restoresim.idle_options import idle_options
from restoresim.replanning import page, text
from restoresim.replanning.guidance import Guidance
from restoresim.replanning.history import replay
from restoresim.replanning.log import FieldLog
from restoresim.results import terminal
from restoresim.results.estimates import estimates
from restoresim.results.real_times import with_real_times

if TYPE_CHECKING:
    import plotly.graph_objects as go

ADVICE_FILES = ("routes.csv", "estimates.csv")
DEFAULT_CHANGE_SHARE = 0.005
"""Of the cost still to come: the price of changing a crew's next stop, unless one is given."""


class Advice(Guidance):
    """Each crew's next stops, the next step's switching, and when each load can expect supply."""

    def map(self) -> "go.Figure":
        """The feeder as it stands, with the advised routes."""
        import plotly.graph_objects as go

        return go.Figure(page.map_now(self))

    def save(self, folder: Path | str, overwrite: bool = False) -> Path:
        require_advice_folder(folder, overwrite)
        with replacing(folder, overwrite, ADVICE_FILES) as draft:
            for name in ("routes", "switching", "estimates", "by_feeder", "waiting"):
                table = with_real_times(getattr(self, name), self.snapshot.scenario.clock)
                write_table(table, draft / f"{name}.csv")
            (draft / "report.html").write_text(page.render(self), encoding="utf-8", newline="\n")
        return Path(folder)

    def __str__(self) -> str:
        return terminal.plain(text.rich_text(self))

    def __repr__(self) -> str:
        return f"<Advice: {text.title(self)}>"


def require_advice_folder(folder: Path | str, overwrite: bool) -> None:
    """Refuse a folder that advice may not be written to, so that the user hears before the work."""
    # A result with an estimates.csv beside its routes.csv has all the marks of an advice.
    if Path(folder, "summary.json").exists():
        raise InputError(
            f"{folder}: holds a result or a study and is not an earlier advice, "
            "so it is never overwritten. Name another folder"
        )
    require_free(folder, overwrite, ADVICE_FILES)


def replan(
    scenario: Scenario | Path | str,
    log: Path | str,
    at: float | str | None = None,
    *,
    previous: Path | str | None = None,
    policy: Policy | str = "reoptimize",
    change_cost: float | None = None,
    samples: int = 1000,
    seed: int = 0,
    out: Path | str | None = None,
    overwrite: bool = False,
    date_order: str | None = None,
    assume_switching: bool = False,
    **options: Any,
) -> Advice:
    """Advise on what to do at the moment `at`: by default, that of the log's last row.

    `previous` is earlier advice to keep to: its folder, or its routes.csv. `samples` and `seed`
    are for the estimates, and `options` are those of `Options`.
    `date_order` is "dmy" or "mdy", for a log whose dates could be read either way.
    With `assume_switching`, the grid is taken to have switched as advised since the log's last
    switching. Otherwise only logged switching counts.
    """
    if out is not None:
        require_advice_folder(out, overwrite)
    require_flags(assume_switching=assume_switching, overwrite=overwrite)
    _, dispatcher = checked_policy(policy)
    options = options | {"change_cost": change_cost or 0.0}
    problem = checked_problem(scenario, options, jobs_may_wait=True).for_purpose("advice")
    field_log = FieldLog(Path(log), problem.scenario, date_order)
    require_coverage(dispatcher, field_log.scenario)
    now_h = field_log.now_h(at)
    if previous is not None:
        path = Path(previous)
        field_log.add_advice(path / "routes.csv" if path.is_dir() else path, now_h)
    journal = replay(problem, field_log, now_h, assume_switching)
    snapshot = journal.snapshot(now_h)
    reasons_to_wait = journal.waiting
    if change_cost is None:
        snapshot = _with_default_change_cost(snapshot)
    problem = snapshot.problem

    with stage("planning routes"):
        plan, troubles = ask(dispatcher, snapshot)
    ahead = replace(snapshot, routes=snapshot.draft(plan).completed().plan())
    with stage("operating the grid"):
        step = next_step(problem, ahead.grid, ahead.safe_ready_steps())
    warnings = [
        warning(trouble) for trouble in (*(e.message for e in troubles), step.trouble) if trouble
    ]
    warnings += map(warning, idle_options(options, "run", policy))
    # A snapshot has no notes once damage is reported after hour 0, but its readers need them.
    withheld = [note for note in journal.whole.notes if note not in snapshot.scenario.notes]
    noted = filter(is_warning, (*withheld, *field_log.notes))
    advice = Advice(
        snapshot=snapshot,
        events=journal.events,
        due_h=journal.due_h,
        plan=ahead.routes,
        step=step,
        estimates=estimates(ahead, journal.events, samples, seed),
        assumptions=[*field_log.moments.assumptions, *journal.assumptions],
        warnings=[*dict.fromkeys(noted), *journal.warnings, *warnings],
        change_cost=problem.options.change_cost,
        reasons_to_wait=reasons_to_wait,
    )
    if out is not None:
        advice.save(out, overwrite)
    return advice


def _with_default_change_cost(snapshot: Snapshot) -> Snapshot:
    cost_to_come = snapshot.estimate(snapshot.routes) - snapshot.cost_so_far
    options = replace(snapshot.problem.options, change_cost=DEFAULT_CHANGE_SHARE * cost_to_come)
    pricer = Pricer(snapshot.problem.with_options(options), snapshot.pricer.ties)
    return replace(snapshot, pricer=pricer)
