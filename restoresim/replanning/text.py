"""Advice in words, for the terminal and the report."""

from collections import defaultdict
from collections.abc import Iterator

import pandas as pd
from rich.console import Group, RenderableType
from rich.text import Text

from feeders.model.scenario import ASSESS, MOMENT_H, REPAIR
from feeders.support.wording import listed
from optimizer.state.calendar import Shift, on_duty_from
from optimizer.state.crews import CrewStatus
from optimizer.state.routes import Visit
from restoresim.replanning.guidance import Guidance
from restoresim.replanning.parts import in_words
from restoresim.replanning.waiting import WAIT_HOURS
from restoresim.results.terminal import shown_notes, table
from restoresim.results.waiting import waiting_text

WAITING_HEADERS = ("Likely by", "90% by", "Load buses")
ABOUT_WAITING = (
    f"No crew can do these yet. Nobody knows when they can start: the estimates take it to be in "
    f"{WAIT_HOURS} hours, so promise no time for the loads behind them."
)
_STOPS_SHOWN, _BUSES_SHOWN, _ASSUMPTIONS_SHOWN = 4, 12, 12


def title(advice: Guidance) -> str:
    return f"{advice.snapshot.scenario.name} at {advice.at(advice.now_h)} (hour {advice.now_h:.2f})"


def crews(advice: Guidance, most_stops: int | None = None) -> pd.DataFrame:
    ahead = defaultdict(list)
    for visit, units in advice.stops:
        ahead[visit.crew].append(_stop(advice, visit, units))
    snapshot, rows = advice.snapshot, {}
    finish_h = snapshot.draft(advice.plan).times().finish_h
    for status, stop in zip(snapshot.crews, snapshot.situation.stop, strict=True):
        until_h = finish_h[stop] if status.busy else advice.now_h
        name, stops = status.crew.name, ahead[status.crew.name]
        shown = stops[:most_stops]
        more = [f"{len(stops) - len(shown)} more"] * (len(shown) < len(stops))
        marked = f"{name} *" if name in advice.changed else name
        rows[name] = marked, _doing(advice, status, until_h), " → ".join(shown + more) or "nothing"
    everyone = [rows.get(c.name, (c.name, "out of service", "")) for c in snapshot.scenario.crews]
    return pd.DataFrame(everyone, columns=["Crew", "Now", "Next"])


def _doing(advice: Guidance, status: CrewStatus, until_h: float) -> str:
    crew, site, arrive_h = status.crew, status.site, advice.arrival_h(status)
    if arrive_h > advice.now_h and crew.name not in advice.due_h:
        return f"joins at {site} at {advice.at(arrive_h)}"
    back_h = on_duty_from(*Shift.of(crew, advice.snapshot.scenario.clock), advice.now_h)
    resting = f"resting until {advice.at(back_h)}, then " * (back_h > advice.now_h + MOMENT_H)
    assesses = status.activity == ASSESS
    if arrive_h > advice.now_h:
        return f"{resting}driving to {'assess ' * assesses}{site}, due {advice.at(arrive_h)}"
    if status.busy:
        return f"{resting}{'assessing' if assesses else 'at'} {site} until {advice.at(until_h)}"
    return f"{resting}free at {site}"


def _stop(advice: Guidance, visit: Visit, units: dict[str, float]) -> str:
    if job := advice.snapshot.job(visit.site):
        verb = "assess " * (visit.activity == ASSESS.name)
        guess = ", once assessed" * (visit.activity == REPAIR.name and job.repair.blind)
        hours = f"{advice.at(visit.arrive_h)} to {advice.at(visit.finish_h)}"
        return f"{verb}{visit.site} ({hours}{guess})"
    load = {name: count for name, count in units.items() if count > 0}
    back = {name: -count for name, count in units.items() if count < 0}
    orders = [
        f"{verb} {in_words(parts)}" for verb, parts in (("load", load), ("leave", back)) if parts
    ]
    return f"{visit.site} ({'; '.join(orders) or 'no parts'})"


def switching(advice: Guidance, most: int = 10**6) -> list[str]:
    rows, said = advice.switching, []
    for action, switches in rows.groupby("action", sort=False):
        awaited = switches["after_repair_of"].iloc[0].replace(",", ", ")
        condition = f", once {awaited} is confirmed repaired" if awaited else ""
        said.append(f"{action.title()} {listed(list(switches['switch']), most)}{condition}.")
    return said or ["No switching."]


def unassessed(advice: Guidance, most: int = 10**6) -> list[str]:
    """A sentence on the jobs whose times are only a guess, if there are any."""
    sites = [job.damage.line for job in advice.snapshot.jobs if job.repair.blind]
    hours = advice.snapshot.scenario.storm.repair_hours
    told = f"Not yet assessed, and planned as {hours:g} h each with no trees or parts"
    return [f"{told}: {listed(sites, most)}."] if sites else []


def changes(advice: Guidance) -> str:
    if not advice.snapshot.routes:
        return "There is no previous advice to keep to."
    return (
        f"Next stops changed (*): {len(advice.changed)} of {len(advice.snapshot.crews)}, "
        f"at a price of ${advice.change_cost:,.0f} each."
    )


def rich_text(advice: Guidance) -> Group:
    return Group(*_sections(advice))


def _sections(advice: Guidance) -> Iterator[RenderableType]:
    def heading(text: str) -> Text:
        return Text(f"\n{text}", style="bold")

    yield Text(title(advice), style="bold")
    yield from map(Text, (*shown_notes(advice.snapshot.scenario.notes), *advice.warnings))
    yield heading("Crews")
    yield table(("Crew", "Now", "Next"), crews(advice, _STOPS_SHOWN).to_numpy(), ())
    yield from map(Text, (changes(advice), *unassessed(advice, _BUSES_SHOWN)))
    if waiting := list(advice.reasons_to_wait.items()):
        yield heading(f"Waiting: {len(waiting)} {'job' if len(waiting) == 1 else 'jobs'}")
        yield from (Text(f"- {site}: {reason}") for site, reason in waiting[:_BUSES_SHOWN])
        if len(waiting) > _BUSES_SHOWN:
            yield Text(f"- {len(waiting) - _BUSES_SHOWN} more are in waiting.csv.")
        yield Text(ABOUT_WAITING)
    yield heading(f"Switching at {advice.at(advice.step_h)}")
    yield from map(Text, switching(advice, _BUSES_SHOWN))
    off = (~advice.estimates["served"]).sum()
    yield heading(f"Without supply: {off} of {len(advice.estimates)} load buses")
    if off:
        yield waiting_text(advice.estimates, WAITING_HEADERS, advice.at, _BUSES_SHOWN)
    yield Text(f"The whole outage is expected to cost ${advice.expected_cost:,.0f}.")
    if assumed := advice.assumptions:
        yield heading("Assumed")
        yield from (Text(f"- {assumption}") for assumption in assumed[-_ASSUMPTIONS_SHOWN:])
        if len(assumed) > _ASSUMPTIONS_SHOWN:
            yield Text(f"- {len(assumed) - _ASSUMPTIONS_SHOWN} earlier ones are in report.html.")
