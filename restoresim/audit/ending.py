"""The rules of how a run ends: fully restored, or with load that the limits keep off."""

from collections.abc import Iterator
from itertools import compress

import numpy as np

from restoresim.audit import capacitors, powerflow
from restoresim.audit.circuit import joined_to
from restoresim.audit.replay import Replay
from restoresim.audit.report import SLACK_H, SLACK_KW, Violation, violations

_PATIENCE_HOURS = 24
# Load that is left off is tried in this many groups.
_GROUPS = 10
# A group is needlessly off only if it would fit at this multiple of the peak demand.
_PEAK_MARGIN = 1.25
# A group worth less than this share of all that is off, or these dollars an hour, may lie within
# a solver's gap.
_LEAST_SHARE = 0.01
_LEAST_DOLLARS = 0.1


def check(replay: Replay) -> Iterator[Violation]:
    """Yield a violation if the run ends too early, too late, or in a state that is not allowed."""
    yield from violations("final-state", _all_repaired(replay))
    yield from violations("final-state", _manual_switches_normal(replay))
    if replay.result.summary.get("restored") is not False:
        yield from violations("final-state", _restored(replay))
    elif not replay.unrepaired[-1].any():
        yield from violations("final-state", _waited(replay))
        yield from violations("final-state", _kept_off_by_limits(replay))


def _all_repaired(replay: Replay) -> Iterator[str]:
    """Check that every job is repaired by the last step.

    Rule (docs/model.md, "Cost"): a run goes on until all is repaired.
    """
    for job in compress(replay.scenario.damage, replay.unrepaired[-1]):
        yield f"the run ends before {job.line} is repaired"


def _manual_switches_normal(replay: Replay) -> Iterator[str]:
    """Check that the crews have put every manual switch back, even if some load stays off.

    Rule (docs/model.md, "Field work"): the run ends with every switch normal.
    """
    zones = replay.zones
    is_abnormal = zones.closed_switches(replay.closed[-1] != replay.circuit.normally_closed)
    for name in compress(zones.names, is_abnormal & zones.is_manual):
        yield f"the run ends before a crew has put {name} back to normal"


def _restored(replay: Replay) -> Iterator[str]:
    """Check that a restored run ends at its first normal step.

    Rule (docs/model.md, "Cost"): a run goes on until all is repaired, all load is
    back and the switches are normal again. It also waits for a crew that is moving a switch.
    """
    normal = (replay.closed == replay.circuit.normally_closed).all(1)
    if not replay.served[-1].all():
        yield "the run ends with load still off"
    if not normal[-1]:
        yield "the run ends with switches out of their normal state"
    finished = normal & replay.served.all(1) & ~replay.unrepaired.any(1)
    finished &= ~_crew_at_a_switch(replay)
    if finished[:-1].any():
        first_normal_step = np.argmax(finished)
        yield f"the run goes on although all is normal {replay.at(first_normal_step)}"


def _crew_at_a_switch(replay: Replay) -> np.ndarray:
    """Return, by step, whether a crew is at a manual switch, to move it or to give that up."""
    visits = replay.result.visits
    manual = list(compress(replay.zones.names, replay.zones.is_manual))
    visits = visits[visits["activity"].isin(["switch", "wait"]) & visits["site"].isin(manual)]
    hours = replay.starts_h[:, None] + SLACK_H
    has_arrived = visits["arrive_h"].to_numpy(float) <= hours
    return (has_arrived & (hours < visits["finish_h"].to_numpy(float))).any(axis=1)


def _waited(replay: Replay) -> Iterator[str]:
    """Check that a run does not give up on load too soon.

    Rule (docs/model.md, "Load that does not fit"): a run ends with `restored` false only if load is
    still off 24 hours after the last repair.
    """
    waited_h = replay.hours[-1] - max(replay.result.repairs["finish_h"], default=0.0)
    if waited_h < _PATIENCE_HOURS - SLACK_H:
        yield (
            f"the run gives up with {(~replay.served[-1]).sum()} load buses off only "
            f"{waited_h:g} h after the last repair, not {_PATIENCE_HOURS} h"
        )


def _kept_off_by_limits(replay: Replay) -> Iterator[str]:
    """Check that the substations could not easily have picked up any load that is left off.

    Rule (docs/model.md, "Load that does not fit"): load stays off for good only if it would break a
    limit. Groups of it are tried from the smallest loads up, cold and above the peak demand.
    """
    scenario = replay.scenario
    loads = scenario.network.loads
    served = replay.served[-1]
    kw = np.array([sum(load.kw) for load in loads])
    dollars_an_hour = kw * [load.priority for load in loads] * scenario.costs.shed_per_kwh
    off = np.flatnonzero(~served)
    negligible_dollars = max(_LEAST_SHARE * dollars_an_hour[off].sum(), _LEAST_DOLLARS)
    demand_levels = [_PEAK_MARGIN * max(*scenario.demand_factor, *replay.demand_factor)]
    if replay.ac:
        # More load on one phase can raise another's voltage, so the margin alone proves nothing.
        demand_levels.append(replay.demand_factor[-1])
    smallest_first = off[np.argsort(kw[off])]
    for group in np.array_split(smallest_first, _GROUPS):
        if dollars_an_hour[group].sum() <= negligible_dollars:
            continue
        factors = served.astype(float)
        factors[group] = replay.cold_factor[group]
        if all(_substations_carry(replay, level * factors) for level in demand_levels):
            yield f"bus {loads[group[0]].bus} is left off for good, though no limit keeps it off"
            return


def _substations_carry(replay: Replay, factors: np.ndarray) -> bool:
    """Return whether the substations alone can serve these multiples of the loads within limits.

    The switches are normal. The regulators are tried at the last step's taps, and at a ratio of 1.
    """
    circuit = replay.circuit
    island = circuit.islands(circuit.normally_closed)
    drawn_kva = factors @ circuit.demand_kva
    if _feeds_back(replay, drawn_kva, island):
        return False
    fed = joined_to(circuit.substation, island)
    carrying = circuit.normally_closed & fed[circuit.tail]
    fixed_kvar = capacitors.fixed_kvar(circuit)
    lowest, highest = replay.voltage_limits
    for taps in (np.nan_to_num(replay.tap[-1], nan=1.0), np.ones(len(carrying))):
        ratio = taps.clip(*circuit.ratio_range)
        flow = powerflow.solve(
            circuit, replay.scenario.limits, carrying, ratio, circuit.held_pu, drawn_kva, fixed_kvar
        )
        if flow is None:
            continue
        pu = flow.judged_pu[fed]
        within_ratings = (abs(flow.carried_kva) <= circuit.by_conductor("rating_kva")).all()
        if within_ratings and lowest <= pu.min() and pu.max() <= highest:
            return True
    return False


def _feeds_back(replay: Replay, drawn_kva: np.ndarray, island: np.ndarray) -> bool:
    """Return whether a substation would have to take active power back."""
    circuit = replay.circuit
    has_negative_phase = any(min(load.kw) < 0 for load in circuit.network.loads)
    if has_negative_phase and replay.result.summary.get("format") == 1:
        return True  # In format 1 not even a single phase could take power back.
    for substation in circuit.network.substations:
        fed = joined_to(circuit.nodes_at([substation.bus]), island)
        if drawn_kva.real[fed].sum() < -SLACK_KW:
            return True
    return False
