"""Each change of plan in plain words: what was learned, who was redirected, what that saves."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise, zip_longest
from typing import Any

import pandas as pd

from feeders.model.scenario import MOMENT_H, Scenario
from feeders.support.wording import listed
from restoresim.figures.crowding import MANY_CREWS
from restoresim.figures.tracks import WORK, SitesByCrew, logged_plans
from restoresim.results.restoration import Restoration

MOST_REPORTS, MOST_CREWS, MOST_STOPS = 3, 6, 5
NOTICEABLE_H = 0.005
_NEWS = ("report", "cut", "assessed", "reveal", "drop")


@dataclass(frozen=True)
class Change:
    time_h: float
    learned: list[str]
    redirected: list[str]
    outlook: str

    def __str__(self) -> str:
        return " ".join([f"{self.time_h:.2f} h:", *self.learned, *self.redirected, self.outlook])


def plan_changes(result: Restoration) -> list[Change]:
    """Every replanning after the first that changed a route."""
    replans = result.replans.drop_duplicates("time_h", keep="last").set_index("time_h")
    earlier_h = dict(zip(replans.index[1:], replans.index, strict=False))
    news = result.events[result.events.event.isin(_NEWS)]
    changes = []
    for (old_h, old), (time_h, new) in pairwise(logged_plans(result).items()):
        known = news[news.time_h <= time_h + MOMENT_H]
        # Old news explains a change only if nothing came in since the last replanning.
        learned = _learned(result, known[known.time_h > earlier_h[time_h] + MOMENT_H])
        learned = learned or _learned(result, known[known.time_h > old_h + MOMENT_H])
        changes.append(
            Change(
                time_h,
                _first_few(learned, MOST_REPORTS, "reports")
                or ["No repair or clearing time was revised."],
                _crews_told(result.scenario, old, new) or ["Only stops at depots changed."],
                _outlook(replans.expected_cost[time_h], replans.kept_cost[time_h]),
            )
        )
    return changes


def _learned(result: Restoration, news: pd.DataFrame) -> list[str]:
    """New damage, then assessments, then the largest surprise first."""
    damage, assessments, surprises, dropped = [], [], [], []
    for event in news.itertuples():
        if event.event == "report" and event.detail == "attempt":
            damage.append(f"An attempt to energise failed on damage at {event.site}.")
        elif event.event == "report":
            how = "tripped its zone" if event.detail == "trip" else "was reported"
            damage.append(f"Damage at {event.site} {how}.")
        elif event.event == "cut":
            damage.append(f"{event.message}.")
        elif event.event == "assessed":
            assessments.append(_assessment(result.scenario, event.site))
        elif event.event == "drop":
            dropped.append(f"The load at bus {event.site} had to be dropped.")
        elif (surprise_h := abs(event.actual_h - event.estimate_h)) > NOTICEABLE_H:
            sentence = (
                f"{event.crew} found that {_work(result, event)} {event.site} takes "
                f"{_hours(event.actual_h)}, not {_hours(event.estimate_h)}."
            )
            surprises.append((surprise_h, sentence))
    revised = [sentence for _, sentence in sorted(surprises, reverse=True)]
    return damage + assessments + revised + dropped


def _assessment(scenario: Scenario, site: str) -> str:
    damage = scenario.damage[scenario.site_index[site]]
    trees = f" after {_hours(damage.clearing_hours)} of clearing" if damage.clearing_hours else ""
    return f"{site} was assessed at {_hours(damage.repair_hours)} of repair{trees}."


def _work(result: Restoration, event: Any) -> str:
    """What the crew came for. A line crew may both assess and repair one job."""
    visits = result.visits
    own = visits[(visits.crew == event.crew) & (visits.site == event.site)]
    return WORK[own.activity[(own.arrive_h - event.time_h).abs().idxmin()]]


def _crews_told(scenario: Scenario, old: SitesByCrew, new: SitesByCrew) -> list[str]:
    """Among very many crews, the new routes of the first few would say nothing of the rest."""
    told = dict(_redirected(scenario, old, new))
    if len(scenario.crews) > MANY_CREWS and len(told) > MOST_CREWS:
        return [f"{len(told)} crews get new routes: {listed(list(told), MOST_CREWS)}."]
    return _first_few(list(told.values()), MOST_CREWS, "crews")


def _redirected(
    scenario: Scenario, old: SitesByCrew, new: SitesByCrew
) -> Iterator[tuple[str, str]]:
    """Jobs that a crew has set out for since the old plan are in neither route."""
    depots = {depot.name for depot in scenario.depots}
    open_jobs = {
        (crew.kind, site)
        for crew in scenario.crews
        for site in new.get(crew.name, ())
        if site not in depots
    }
    for crew in scenario.crews:
        was, now = (
            [site for site in plan.get(crew.name, ()) if (crew.kind, site) in open_jobs]
            for plan in (old, new)
        )
        if was == now:
            continue
        if was[:MOST_STOPS] == now[:MOST_STOPS]:  # cut short, the two would read the same
            same = next(n for n, (a, b) in enumerate(zip_longest(was, now)) if a != b)
            ends = (_route(route[same:]) or "no further job" for route in (now, was))
            yield crew.name, f"After {was[same - 1]}, {crew.name} has {' instead of '.join(ends)}."
        elif not was:
            yield crew.name, f"{crew.name}, which had no further job, takes {_route(now)}."
        elif not now:
            yield crew.name, f"{crew.name} gives up {_route(was)}."
        else:
            yield crew.name, f"{crew.name} goes to {_route(now)} instead of {_route(was)}."


def _outlook(expected: float, kept: float) -> str:
    if pd.isna(kept) or kept == float("inf"):
        return f"The expected total cost is now ${expected:,.0f}."
    saving = round(kept) - round(expected)
    if saving == 0:
        return f"The expected total cost is the same either way: ${expected:,.0f}."
    verb = "save" if saving > 0 else "add"
    return f"Expected to {verb} ${abs(saving):,}: ${expected:,.0f} in all, not ${kept:,.0f}."


def _first_few(sentences: list[str], most: int, things: str) -> list[str]:
    if len(sentences) <= most + 1:
        return sentences
    return [*sentences[:most], f"(And {len(sentences) - most} more {things}.)"]


def _route(sites: list[str]) -> str:
    return " → ".join(sites[:MOST_STOPS] + ["…"] * (len(sites) > MOST_STOPS))


def _hours(hours: float) -> str:
    return f"{round(hours, 2):g}\N{NO-BREAK SPACE}h"
