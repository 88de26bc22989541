"""Each change of plan in plain words: what was learned, who was redirected, what that saves."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import pandas as pd

from feeders.scenario import MOMENT_H, Scenario
from restoresim.figures.tracks import SitesByCrew, logged_plans
from restoresim.results.restoration import Restoration

MOST_REPORTS, MOST_CREWS, MOST_STOPS = 3, 6, 5
NOTICEABLE_H = 0.005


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
    news = result.events[result.events.event.isin(["reveal", "drop"])]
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
                _first_few(list(_redirected(result.scenario, old, new)), MOST_CREWS, "crews")
                or ["Only stops at depots changed."],
                _outlook(replans.expected_cost[time_h], replans.kept_cost[time_h]),
            )
        )
    return changes


def _learned(result: Restoration, news: pd.DataFrame) -> list[str]:
    """The largest surprise first."""
    tree_crews = {crew.name for crew in result.scenario.crews if crew.kind == "tree"}
    surprises, dropped = [], []
    for event in news.itertuples():
        if event.event == "drop":
            dropped.append(f"The load at bus {event.site} had to be dropped.")
        elif (surprise_h := abs(event.actual_h - event.estimate_h)) > NOTICEABLE_H:
            work = "clearing" if event.crew in tree_crews else "repairing"
            sentence = (
                f"{event.crew} found that {work} {event.site} takes "
                f"{_hours(event.actual_h)}, not {_hours(event.estimate_h)}."
            )
            surprises.append((surprise_h, sentence))
    return [sentence for _, sentence in sorted(surprises, reverse=True)] + dropped


def _redirected(scenario: Scenario, old: SitesByCrew, new: SitesByCrew) -> Iterator[str]:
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
        if not was:
            yield f"{crew.name}, which had no further job, takes {_route(now)}."
        elif not now:
            yield f"{crew.name} gives up {_route(was)}."
        else:
            yield f"{crew.name} goes to {_route(now)} instead of {_route(was)}."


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
