"""Advice in words, for the terminal and the report."""

from collections.abc import Iterator

import pandas as pd
from rich.console import RenderableType, group
from rich.text import Text

from feeders.model.scenario import MOMENT_H
from feeders.model.work import ASSESS, REPAIR
from feeders.support.notes import listed
from optimizer.state.calendar import Shift, on_duty_from
from optimizer.state.crews import CrewStatus
from optimizer.state.routes import Visit
from restoresim.replanning.advice.guidance import Guidance
from restoresim.replanning.history.parts import in_words
from restoresim.replanning.waiting import WAIT_HOURS
from restoresim.results.terminal import shown_notes, table
from restoresim.results.waiting import ALL, waiting_text

WAITING_HEADERS = ("Likely by", "90% by", "Load buses")
ABOUT_WAITING = (
    f"No crew can do these yet. Nobody knows when they can start: the estimates take it to be in "
    f"{WAIT_HOURS} hours, so promise no time for the loads behind them."
)
# How much the terminal shows of a crew's route, and of any other list.
_STOPS_SHOWN = 4
_ITEMS_SHOWN = 12


def title(advice: Guidance) -> str:
    """Return the scenario's name with the time of the advice."""
    return f"{advice.snapshot.scenario.name} at {advice.at(advice.now_h)} (hour {advice.now_h:.2f})"


def crews(advice: Guidance, most_stops: int = ALL) -> pd.DataFrame:
    """Return a table of what each crew is doing now and where it goes next.

    A star marks a crew whose next stop has changed since the previous advice.
    """
    snapshot = advice.snapshot
    finish_h = snapshot.draft(advice.plan).times().finish_h
    rows = {crew.name: (crew.name, "out of service", "") for crew in snapshot.scenario.crews}
    for status, task in zip(snapshot.crews, snapshot.situation.stop, strict=True):
        name = status.crew.name
        stops = [_stop(advice, visit, units) for visit, units in advice.stops if visit.crew == name]
        if len(stops) > most_stops:
            stops = [*stops[:most_stops], f"{len(stops) - most_stops} more"]
        rows[name] = (
            f"{name} *" if name in advice.changed else name,
            _doing(advice, status, finish_h[task] if status.busy else advice.now_h),
            " → ".join(stops) or "nothing",
        )
    return pd.DataFrame(list(rows.values()), columns=["Crew", "Now", "Next"])


def _doing(advice: Guidance, status: CrewStatus, until_h: float) -> str:
    """Say what a crew is doing now. `until_h` is when it should finish its task."""
    arrive_h = advice.arrival_h(status)
    if arrive_h > advice.now_h and status.crew.name not in advice.due_h:
        return f"joins at {status.site} at {advice.at(arrive_h)}"
    back_h = on_duty_from(*Shift.of(status.crew, advice.snapshot.scenario.clock), advice.now_h)
    rest = f"resting until {advice.at(back_h)}, then " if back_h > advice.now_h + MOMENT_H else ""
    if arrive_h > advice.now_h:
        verb = "driving to assess" if status.activity == ASSESS else "driving to"
        return f"{rest}{verb} {status.site}, due {advice.at(arrive_h)}"
    if status.busy:
        verb = "assessing" if status.activity == ASSESS else "at"
        return f"{rest}{verb} {status.site} until {advice.at(until_h)}"
    return f"{rest}free at {status.site}"


def _stop(advice: Guidance, visit: Visit, units: dict[str, float]) -> str:
    """Describe a stop: a job with its hours, or a depot with the parts to load and to leave."""
    if job := advice.snapshot.job(visit.site):
        verb = "assess " if visit.activity == ASSESS.name else ""
        proviso = ", once assessed" if visit.activity == REPAIR.name and job.repair.blind else ""
        hours = f"{advice.at(visit.arrive_h)} to {advice.at(visit.finish_h)}"
        return f"{verb}{visit.site} ({hours}{proviso})"
    parts_to = {
        "load": {part: count for part, count in units.items() if count > 0},
        "leave": {part: -count for part, count in units.items() if count < 0},
    }
    orders = [f"{verb} {in_words(parts)}" for verb, parts in parts_to.items() if parts]
    return f"{visit.site} ({'; '.join(orders) or 'no parts'})"


def switching(advice: Guidance, most: int = ALL) -> list[str]:
    """Return a sentence for the switches to open and one for those to close, naming `most`."""
    sentences = []
    for action, rows in advice.switching.groupby("action", sort=False):
        awaited = rows["after_repair_of"].iloc[0].replace(",", ", ")
        condition = f", once {awaited} is confirmed repaired" if awaited else ""
        sentences.append(f"{action.title()} {listed(list(rows['switch']), most)}{condition}.")
    return sentences or ["No switching."]


def about_routes(advice: Guidance, most: int = ALL) -> Iterator[str]:
    """Yield a sentence on the changes to the previous advice, and one on any unassessed jobs."""
    if advice.snapshot.routes:
        yield (
            f"Next stops changed (*): {len(advice.changed)} of {len(advice.snapshot.crews)}, "
            f"at a price of ${advice.change_cost:,.0f} each."
        )
    else:
        yield "There is no previous advice to keep to."
    if sites := [job.damage.line for job in advice.snapshot.jobs if job.repair.blind]:
        yield (
            f"Not yet assessed, and planned as {advice.snapshot.scenario.storm.repair_hours:g} h "
            f"each with no trees or parts: {listed(sites, most)}."
        )


@group()
def rich_text(advice: Guidance) -> Iterator[RenderableType]:
    """Return the whole advice for a terminal, with long lists cut short."""
    yield Text(title(advice), style="bold")
    yield from map(Text, (*shown_notes(advice.snapshot.scenario.notes), *advice.warnings))
    yield _heading("Crews")
    yield table(("Crew", "Now", "Next"), crews(advice, _STOPS_SHOWN).to_numpy(), ())
    yield from map(Text, about_routes(advice, _ITEMS_SHOWN))
    if waiting := list(advice.reasons_to_wait.items()):
        yield _heading(f"Waiting: {len(waiting)} {'job' if len(waiting) == 1 else 'jobs'}")
        yield from (Text(f"- {site}: {reason}") for site, reason in waiting[:_ITEMS_SHOWN])
        if len(waiting) > _ITEMS_SHOWN:
            yield Text(f"- {len(waiting) - _ITEMS_SHOWN} more are in waiting.csv.")
        yield Text(ABOUT_WAITING)
    yield _heading(f"Switching at {advice.at(advice.step_h)}")
    yield from map(Text, switching(advice, _ITEMS_SHOWN))
    buses_off = (~advice.estimates["served"]).sum()
    yield _heading(f"Without supply: {buses_off} of {len(advice.estimates)} load buses")
    if buses_off:
        yield waiting_text(advice.estimates, WAITING_HEADERS, advice.at, _ITEMS_SHOWN)
    yield Text(f"The whole outage is expected to cost ${advice.expected_cost:,.0f}.")
    if assumed := advice.assumptions:
        yield _heading("Assumed")
        yield from (Text(f"- {assumption}") for assumption in assumed[-_ITEMS_SHOWN:])
        if len(assumed) > _ITEMS_SHOWN:
            yield Text(f"- {len(assumed) - _ITEMS_SHOWN} earlier ones are in report.html.")


def _heading(words: str) -> Text:
    return Text(f"\n{words}", style="bold")
