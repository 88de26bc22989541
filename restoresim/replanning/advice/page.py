"""Advice as one HTML page, with the map as it stands now."""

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
from restoresim.replanning.advice import text
from restoresim.replanning.advice.guidance import Guidance
from restoresim.replanning.waiting import WAIT_HOURS
from restoresim.report.page import Headline, Section, render_page
from restoresim.results import waiting
from restoresim.results.restoration import Restoration
from restoresim.schema import COLUMNS


def render(advice: Guidance) -> str:
    """Return the HTML of the advice's report."""
    assumed = [f"Assumed: {assumption}" for assumption in advice.assumptions]
    return render_page(
        "What to do now",
        text.title(advice),
        headlines=_headlines(advice),
        sections=list(_sections(advice)),
        notes=[*assumed, *advice.snapshot.scenario.notes],
    )


def map_now(advice: Guidance) -> Spec:
    """Return the figure of the feeder as it stands, with the advised routes."""
    return animation.still(playback(_as_restoration(advice)), advice.now_h)


def _headlines(advice: Guidance) -> list[Headline]:
    snapshot = advice.snapshot
    repaired = sum(job.repair.finish_h is not None for job in snapshot.jobs)
    median_h = max(advice.estimates["median_h"], default=0.0)
    p90_h = max(advice.estimates["p90_h"], default=0.0)
    last_back = advice.at(median_h), f"90% by {advice.at(p90_h)}"
    if advice.reasons_to_wait and median_h >= advice.now_h + WAIT_HOURS:
        last_back = "Not known", "while jobs wait"
    return [
        Headline("Load buses on", f"{advice.estimates['served'].sum()} of {len(advice.estimates)}"),
        Headline("Repairs done", f"{repaired} of {len(snapshot.jobs)}", "of those reported"),
        Headline("Last load likely back", *last_back),
        Headline(
            "Expected cost", f"${advice.expected_cost:,.0f}", f"${snapshot.cost_so_far:,.0f} so far"
        ),
    ]


def _sections(advice: Guidance) -> Iterator[Section]:
    # Warnings come first, since one may say that a switch feeds damage.
    if advice.warnings:
        table = pd.DataFrame({"Read these before acting": advice.warnings})
        yield Section("Warnings", table=table, wide=True)
    yield Section("Crews", " ".join(text.about_routes(advice)), table=text.crews(advice), wide=True)
    if advice.reasons_to_wait:
        table = advice.waiting.set_axis(["Job", "Why it waits"], axis="columns")
        yield Section("Waiting", text.ABOUT_WAITING, table=table, wide=True)
    yield Section(
        "The feeder now", "Dashed lines are the advised routes.", map_now(advice), wide=True
    )
    yield Section(
        f"Switching at {advice.at(advice.step_h)}",
        table=pd.DataFrame({"In this order": text.switching(advice)}),
    )
    if len(feeders := waiting.by_feeder(advice.estimates, text.WAITING_HEADERS, advice.at)):
        yield Section("Supply returns by feeder", waiting.ABOUT_FEEDERS, table=feeders, wide=True)
    yield Section(
        "Supply returns", table=waiting.by_time(advice.estimates, text.WAITING_HEADERS, advice.at)
    )
    yield Section(
        "Work ahead",
        "The upright line is now.",
        _work_ahead(advice),
        wide=True,
        folded=len(advice.snapshot.crews) > MANY_CREWS,
    )


def _work_ahead(advice: Guidance) -> Spec:
    """Return the Gantt chart of the crews' work, with an upright line at the present."""
    restoration = _as_restoration(advice)
    chart = gantt(restoration, 1.02 * end_hours(restoration))
    chart["data"] = [trace for trace in chart["data"] if trace["name"] != "Estimate"]
    chart["layout"]["shapes"] = [
        {
            "type": "line",
            "x0": advice.now_h,
            "x1": advice.now_h,
            "y0": 0,
            "y1": 1,
            "yref": "paper",
            "line": {"color": INK, "width": 1},
        }
    ]
    return chart


def _as_restoration(advice: Guidance) -> Restoration:
    """Return what the figures draw from: the present as the only step, and the work ahead."""
    snapshot = advice.snapshot
    network = snapshot.scenario.network
    # Whatever is yet to happen is put after this, so that the map does not show it as done.
    later_h = advice.now_h + 1e-3
    finish_h = {line: max(at, later_h) for line, at in snapshot.finish_hours(advice.plan).items()}
    finish_h |= {job.damage.line: 0.0 for job in snapshot.jobs if job.repair.finish_h is not None}
    ahead = [visit._replace(depart_h=max(visit.depart_h, later_h)) for visit, _ in advice.stops]
    tables = {
        "repairs": pd.DataFrame({"line": list(finish_h), "finish_h": list(finish_h.values())}),
        "switching": pd.DataFrame(
            {
                "switch": list(network.switch_index),
                "action": ["close" if closed else "open" for closed in snapshot.grid.closed],
            }
        ),
        "loads": pd.DataFrame(
            {"bus": list(network.load_index), "served": list(map(bool, snapshot.grid.steps_on))}
        ),
        "visits": pd.DataFrame([*_present_visits(advice), *ahead]),
        "grid": pd.DataFrame({"hour": [0.0]}),
    }
    scenario = replace(
        snapshot.scenario,
        crews=tuple(status.crew for status in snapshot.crews),
        damage=tuple(replace(job, fails_h=0.0) for job in snapshot.scenario.damage),
    )
    filled = {
        name: table.reindex(columns=list(COLUMNS[name]), fill_value=0)
        for name, table in tables.items()
    }
    return Restoration(scenario=scenario, settings={}, summary={}, **filled)


def _present_visits(advice: Guidance) -> Iterator[Visit]:
    """Yield for each crew the site that it last left, and the one that it is at or driving to."""
    times = advice.snapshot.draft(advice.plan).times()
    for status, task in zip(advice.snapshot.crews, advice.snapshot.situation.stop, strict=True):
        crew = status.crew
        moves = [
            event
            for event in advice.events
            if event.crew == crew.name and event.event in ("depart", "back")
        ]
        origin = moves[-2].site if len(moves) > 1 else crew.depot
        yield Visit(crew.name, crew.kind, origin, "return", 0.0, 0.0, 0.0, 0.0)
        arrive_h = advice.arrival_h(status)
        start_h = max(times.start_h[task], arrive_h) if status.activity else arrive_h
        finish_h = max(times.finish_h[task], arrive_h) if status.activity else arrive_h
        yield Visit(
            crew.name,
            crew.kind,
            status.site,
            activity=status.activity.name if status.activity else "return",
            depart_h=min(moves[-1].time_h, arrive_h) if moves else arrive_h,
            arrive_h=arrive_h,
            start_h=start_h,
            finish_h=finish_h,
            estimate_h=finish_h - start_h,
        )
