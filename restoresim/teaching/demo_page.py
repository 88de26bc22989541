"""The demo's page: three policies on one clock, and one move of the search before and after."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import pandas as pd

from feeders.model.scenario import Scenario
from feeders.model.zones import bus_zones
from restoresim.figures.curves import share_served
from restoresim.figures.gantt import gantt
from restoresim.figures.jobs import job_noun, kind_of
from restoresim.figures.movers import legs
from restoresim.figures.tracks import SitesByCrew, Track
from restoresim.report.page import Headline, Section, render_page
from restoresim.report.stage import Panel, stage
from restoresim.results.restoration import Restoration

RULES = {
    "static": "Plans for the least cost once, and keeps that plan.",
    "priority": "Replans by class of line: critical, then three-phase, then the rest.",
    "reoptimize": "Replans for the least cost at every chance.",
    "hindsight": "Knows all that will happen, as no real dispatcher can.",
}


@dataclass(frozen=True)
class PricedRoutes:
    """Routes for the crews, how they came about, and their expected total cost."""

    move: str
    routes: SitesByCrew
    cost: float


@dataclass(frozen=True, repr=False)
class Lesson:
    """`neighbours`, cheapest first, are one move from `before`: the first plan at `move_h`."""

    results: Mapping[str, Restoration]
    surprise: str
    move_h: float
    before: PricedRoutes
    neighbours: list[PricedRoutes]

    @property
    def table(self) -> pd.DataFrame:
        return outcomes(self.results)


def outcomes(results: Mapping[str, Restoration]) -> pd.DataFrame:
    """Worded and rounded."""
    return pd.DataFrame(
        {
            "Policy": policy,
            "Total cost": f"${result.summary['total_cost']:,.0f}",
            "Energy not served": f"{result.summary['energy_not_served_kwh']:,.0f} kWh",
            "All load back": f"{result.summary['restoration_hours']:g} h",
        }
        for policy, result in results.items()
    )


def headlines(results: Mapping[str, Restoration]) -> list[Headline]:
    return [
        Headline(policy, cost, f"{energy} not served; all load back after {hours}")
        for policy, cost, energy, hours in outcomes(results).itertuples(index=False)
    ]


def render_demo(demo: Lesson, next_page: str) -> str:
    abreast, scenario = stage(demo.results), demo.results["static"].scenario
    gantts = [
        Section(f"Crews: {policy}", figure=gantt(result, abreast.end_h))
        for policy, result in demo.results.items()
    ]
    moves = [("Before", demo.before), ("After", demo.neighbours[0])]
    return render_page(
        "One storm, three ways to dispatch",
        f"{demo.surprise} The storm and the surprise are made up so that replanning pays.",
        headlines=headlines(demo.results),
        sections=[
            Section("The jobs, as estimated", table=_jobs(scenario), wide=True),
            Section("Load served", figure=share_served(demo.results)),
            *gantts,
        ],
        template="demo.html",
        stage=abreast,
        rules=RULES,
        demo=demo,
        next_page=next_page,
        stills=[
            _still(abreast.panels[0], f"{when}: ${plan.cost:,.0f} expected", plan.routes, scenario)
            for when, plan in moves
        ],
        neighbourhood=_neighbourhood(demo),
    )


def _still(panel: Panel, title: str, routes: SitesByCrew, scenario: Scenario) -> Panel:
    """The panel with these routes dashed in place of those that were planned."""
    movers = [
        mover._replace(sites_ahead=Track([0.0], [legs(scenario, routes.get(crew.name, []))]))
        for crew, mover in zip(scenario.crews, panel.playback.movers, strict=True)
    ]
    return replace(panel, title=title, playback=panel.playback._replace(movers=movers))


def _jobs(scenario: Scenario) -> pd.DataFrame:
    network, zone, rows = scenario.network, bus_zones(scenario.network), []
    assessed = any(damage.assess_hours for damage in scenario.damage)
    for damage, bus in zip(scenario.damage, scenario.damaged_buses, strict=True):
        kind = kind_of(scenario, damage)
        if kind == "line":
            kind = f"{len(network.branch[damage.branch].phases)}-phase"
        loads = [load for load in network.loads if zone[load.bus] == zone[bus]]
        critical = any(load.critical for load in loads)
        rows.append(
            {
                job_noun(scenario).title(): damage.line,
                "Load cut off (kW)": f"{sum(sum(load.kw) for load in loads):,.0f}",
                "Class": "critical" if critical else kind,
                **({"Assessment (h)": f"{damage.assess_hours:g}"} if assessed else {}),
                "Clearing (h)": f"{damage.clearing_hours:g}",
                "Repair (h)": f"{damage.repair_hours:g}",
            }
        )
    return pd.DataFrame(rows)


def _neighbourhood(demo: Lesson) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "Move": plan.move,
            "Change ($)": f"{round(plan.cost - demo.before.cost):+,}".replace("+0", "0"),
            "Expected cost ($)": f"{plan.cost:,.0f}",
            **{f"{crew} then does": " → ".join(jobs) for crew, jobs in plan.routes.items()},
        }
        for plan in [demo.before, *demo.neighbours]
    )
