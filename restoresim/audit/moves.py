"""The rules of moving a switch: who may, when, and that each move is safe as it is made."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from restoresim.audit.replay import Replay
from restoresim.audit.report import SLACK_H, Violation, violations


def check(replay: Replay) -> Iterator[Violation]:
    """Yield a violation for each row of switching.csv that breaks a rule of field work."""
    yield from violations("switching", _movers(replay))
    yield from violations("tag", _tags(replay))
    if replay.scenario.has_field_switching:
        yield from violations("switching", _crews_on_site(replay))
        yield from violations("switching", _idle_visits(replay))
        yield from violations("isolation", _closes_by_crews(replay))
        yield from violations("radiality", _loops_on_the_way(replay))


def _movers(replay: Replay) -> Iterator[str]:
    """Check that each switch is moved by somebody who can move it.

    Rule (docs/model.md, "Field work"): the grid step moves remote switches, and crews move manual
    ones. A trip only ever opens a protective switch.
    """
    for row in replay.switching.itertuples():
        switch = replay.scenario.network.branch[row.switch]
        move = f"{replay.at(row.step)}, {row.switch}"
        if row.by == "remote" and switch.control == "manual":
            yield f"{move} {row.action}s by remote control, but it is manual and nobody is there"
        if row.by == "crew" and switch.control != "manual":
            yield f"{move} is moved by a crew, but it is remote"
        if row.by == "trip" and not (switch.protective and row.action == "open"):
            yield f"{move} {row.action}s by a trip, which only opens a protective switch"
        if row.by != "crew" and row.crew:
            yield f"{move} names the crew {row.crew}, but moves by {row.by}"


def _tags(replay: Replay) -> Iterator[str]:
    """Check that nobody moves a tagged switch. It may still trip.

    Rule (docs/model.md, "Field work"): a tag holds from its `tag` event until its `untag`.
    """
    for tag in replay.knowledge.tags:
        rows = replay.switching[replay.switching["switch"] == tag.switch]
        for row in rows[rows["by"] != "trip"].itertuples():
            # A crew may be done at the very moment of the tag, but the grid step comes after it.
            grace_h = SLACK_H if row.by == "crew" else -SLACK_H
            if tag.from_h + grace_h < row.time_h < tag.until_h - SLACK_H:
                yield (
                    f"at {row.time_h:g} h, {row.crew or 'the control room'} {row.action}s "
                    f"{row.switch}, which has been tagged since {tag.from_h:g} h"
                )


def _crews_on_site(replay: Replay) -> Iterator[str]:
    """Check that each move by a crew ends a visit of that crew to that switch.

    Rule (docs/model.md, "Field work"): a crew moves a manual switch on site, and the move counts
    from the first grid step at or after the end of that work.
    """
    rows = replay.switching
    for row in rows[(rows["by"] == "crew") & (rows["visit"] < 0)].itertuples():
        absent = f"{row.crew} has not just worked there" if row.crew else "no crew is named"
        yield f"{replay.at(row.step)}, {row.switch} {row.action}s with nobody there: {absent}"


def _idle_visits(replay: Replay) -> Iterator[str]:
    """Check that each visit to move a switch has its row in switching.csv.

    Rule (docs/model.md, "Field work"): a move counts from the next grid step. One that is given up
    is a visit with the activity `wait`.
    """
    visits = replay.result.visits.reset_index(drop=True)
    has_moved = visits.index.isin(replay.switching["visit"])
    for visit in visits[(visits["activity"] == "switch") & ~has_moved].itertuples():
        yield (
            f"{visit.crew} works at {visit.site} until {visit.finish_h:g} h, "
            "but it does not move at the next step"
        )


def _closes_by_crews(replay: Replay) -> Iterator[str]:
    """Check that no crew closes a switch onto a blocked area, by what is known at that moment.

    Rule (docs/model.md, "Field work"): nothing closes onto known damage, where crews work, or onto
    what is suspect behind a ticket's device. `discovery` checks the same of remote switches.
    """
    zones = replay.zones
    knowledge = replay.knowledge
    closed = zones.closed_switches(replay.circuit.normally_closed)
    for row in _as_they_happened(replay.switching).itertuples():
        switch = zones.number[row.switch]
        if row.by == "crew" and row.action == "close":
            # News of the very same moment may have come just after the move.
            is_known = knowledge.from_h < row.time_h - SLACK_H
            jobs = knowledge.open_jobs(row.time_h) & is_known
            if hazard := replay.hazard_at(switch, jobs, row.time_h, closed):
                yield f"at {row.time_h:g} h, {row.crew} closes {row.switch} onto {hazard}"
        closed[switch] = row.action == "close"


def _as_they_happened(rows: pd.DataFrame) -> pd.DataFrame:
    """Return the rows with the crews' moves in the order of their times, and not openings first.

    Any other row goes first in its step, unless it follows a crew's move of the same switch.
    """
    crews_h = rows["time_h"].where(rows["by"] == "crew")
    order_h = crews_h.groupby([rows["step"].to_numpy(), rows["switch"].to_numpy()]).ffill()
    return rows.iloc[np.lexsort((order_h.fillna(-np.inf), rows["step"]))]


def _loops_on_the_way(replay: Replay) -> Iterator[str]:
    """Check that the network is radial after every operation, and not only after every step.

    Rule (docs/model.md, "Field work"): a tie closes only after the opening that keeps it radial,
    and the rows of a step are in an order that is safe.
    """
    circuit = replay.circuit
    closed = circuit.normally_closed.copy()
    for row in replay.switching.itertuples():
        conductors = circuit.conductors_of(row.switch)
        closed[conductors] = False
        has_a_closed_tie = (closed & ~circuit.normally_closed).any()
        may_loop = has_a_closed_tie or not circuit.normally_closed[conductors].all()
        if row.action == "close" and may_loop and _joins_itself(replay, row, closed):
            yield (
                f"{replay.at(row.step)}, {row.switch} closes before any switch on its loop is open"
            )
        closed[conductors] = row.action == "close"


def _joins_itself(replay: Replay, row: Any, closed: np.ndarray) -> bool:
    """Return whether the two ends of an open switch are joined, even by substations."""
    circuit = replay.circuit
    conductors = circuit.conductors_of(row.switch)
    island = circuit.islands(closed)
    island[np.isin(island, island[circuit.substation])] = -1
    return bool((island[circuit.tail[conductors]] == island[circuit.head[conductors]]).any())
