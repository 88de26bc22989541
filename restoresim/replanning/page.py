"""Advice as one page, with the map as it stands now."""

from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from optimizer.state.routes import Visit
from restoresim.figures import animation
from restoresim.figures.crowding import MANY_CREWS
from restoresim.figures.curves import end_hours
from restoresim.figures.feeder_map import playback
from restoresim.figures.gantt import gantt
from restoresim.figures.theme import INK, Spec
from restoresim.replanning import text
from restoresim.replanning.guidance import Guidance
from restoresim.replanning.waiting import WAIT_HOURS
from restoresim.report.page import Headline, Section, render_page
from restoresim.results import waiting
from restoresim.results.restoration import Restoration
from restoresim.schema import COLUMNS


def render(advice: Guidance) -> str:
    snapshot, estimates = advice.snapshot, advice.estimates
    repaired = sum(job.repair.finish_h is not None for job in snapshot.jobs)
    median_h, p90_h = (max(estimates[column], default=0.0) for column in ("median_h", "p90_h"))
    last_back = advice.at(median_h), f"90% by {advice.at(p90_h)}"
    if advice.reasons_to_wait and median_h >= advice.now_h + WAIT_HOURS:
        last_back = "Not known", "while jobs wait"
    headlines = [
        Headline("Load buses on", f"{estimates['served'].sum()} of {len(estimates)}"),
        Headline("Repairs done", f"{repaired} of {len(snapshot.jobs)}", "of those reported"),
        Headline("Last load likely back", *last_back),
        Headline(
            "Expected cost", f"${advice.expected_cost:,.0f}", f"${snapshot.cost_so_far:,.0f} so far"
        ),
    ]
    switching = pd.DataFrame({"In this order": text.switching(advice)})
    about_crews = " ".join([text.changes(advice), *text.unassessed(advice)])
    crowded = len(snapshot.crews) > MANY_CREWS
    sections = [
        *_warnings(advice),
        Section("Crews", about_crews, table=text.crews(advice), wide=True),
        *_waiting_jobs(advice),
        Section(
            "The feeder now", "Dashed lines are the advised routes.", map_now(advice), wide=True
        ),
        Section(f"Switching at {advice.at(advice.step_h)}", table=switching),
        *_supply(advice),
        Section(
            "Work ahead", "The upright line is now.", _work_ahead(advice), wide=True, folded=crowded
        ),
    ]
    notes = [
        *(f"Assumed: {assumption}" for assumption in advice.assumptions),
        *snapshot.scenario.notes,
    ]
    return render_page(
        "What to do now", text.title(advice), headlines=headlines, sections=sections, notes=notes
    )


def _warnings(advice: Guidance) -> Iterator[Section]:
    """They come first, since one may say that a switch feeds damage."""
    if advice.warnings:
        table = pd.DataFrame({"Read these before acting": advice.warnings})
        yield Section("Warnings", table=table, wide=True)


def _waiting_jobs(advice: Guidance) -> Iterator[Section]:
    if len(advice.waiting):
        table = advice.waiting.set_axis(["Job", "Why it waits"], axis="columns")
        yield Section("Waiting", text.ABOUT_WAITING, table=table, wide=True)


def _supply(advice: Guidance) -> Iterator[Section]:
    arguments = advice.estimates, text.WAITING_HEADERS, advice.at
    if len(feeders := waiting.by_feeder(*arguments)):
        yield Section("Supply returns by feeder", waiting.ABOUT_FEEDERS, table=feeders, wide=True)
    yield Section("Supply returns", table=waiting.by_time(*arguments))


def map_now(advice: Guidance) -> Spec:
    return animation.still(playback(_as_restoration(advice)), advice.now_h)


def _work_ahead(advice: Guidance) -> Spec:
    restoration = _as_restoration(advice)
    chart = gantt(restoration, 1.02 * end_hours(restoration))
    chart["data"] = [trace for trace in chart["data"] if trace["name"] != "Estimate"]
    now = {
        "type": "line",
        "x0": advice.now_h,
        "x1": advice.now_h,
        "y0": 0,
        "y1": 1,
        "yref": "paper",
    }
    chart["layout"]["shapes"] = [now | {"line": {"color": INK, "width": 1}}]
    return chart


def _as_restoration(advice: Guidance) -> Restoration:
    """The present as the only step, and the work ahead as visits, for the figures to draw."""
    snapshot, network = advice.snapshot, advice.snapshot.scenario.network
    in_service = tuple(status.crew for status in snapshot.crews)
    failed = tuple(replace(job, fails_h=0.0) for job in snapshot.scenario.damage)
    expected_h = snapshot.finish_hours(advice.plan)
    later_h = advice.now_h + 1e-3
    repairs = [
        {"line": line, "finish_h": max(finish_h, later_h) if job.repair.finish_h is None else 0.0}
        for job, (line, finish_h) in zip(snapshot.jobs, expected_h.items(), strict=True)
    ]
    switching = [
        {"switch": switch.name, "action": "close" if closed else "open"}
        for switch, closed in zip(network.switches, snapshot.grid.closed, strict=True)
    ]
    loads = [
        {"bus": bus, "served": bool(on)}
        for bus, on in zip(network.load_index, snapshot.grid.steps_on, strict=True)
    ]
    # Crews that have yet to set out are shown where they stand.
    ahead = [visit._replace(depart_h=max(visit.depart_h, later_h)) for visit, _ in advice.stops]
    visits = [visit._asdict() for visit in (*_present_visits(advice), *ahead)]
    tables = {"repairs": repairs, "switching": switching, "loads": loads, "visits": visits}
    return Restoration(
        scenario=replace(snapshot.scenario, crews=in_service, damage=failed),
        settings={},
        summary={},
        **{
            name: pd.DataFrame(rows).reindex(columns=list(COLUMNS[name]), fill_value=0)
            for name, rows in (tables | {"grid": [{"hour": 0.0}]}).items()
        },
    )


def _present_visits(advice: Guidance) -> Iterator[Visit]:
    """For each crew, the site that it last left and the one that it is at or driving to."""
    snapshot = advice.snapshot
    times = snapshot.draft(advice.plan).times()
    for status, stop in zip(snapshot.crews, snapshot.situation.stop, strict=True):
        crew = status.crew
        moves = [e for e in advice.events if e.crew == crew.name and e.event in ("depart", "back")]
        origin = moves[-2].site if len(moves) > 1 else crew.depot
        yield Visit(crew.name, crew.kind, origin, "return", 0.0, 0.0, 0.0, 0.0)
        arrive_h = advice.arrival_h(status)
        drive = (min(moves[-1].time_h, arrive_h) if moves else arrive_h, arrive_h)
        work = ("return", *drive, arrive_h, arrive_h)
        if status.activity:
            work = (
                status.activity.name,
                *drive,
                max(times.start_h[stop], arrive_h),
                max(times.finish_h[stop], arrive_h),
            )
        yield Visit(crew.name, crew.kind, status.site, *work, work[-1] - work[-2])
