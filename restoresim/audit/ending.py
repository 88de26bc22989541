"""How a run ends: at its first normal step, or a day after the last repair with load still off."""

from collections.abc import Iterator
from itertools import compress

import numpy as np

from restoresim.audit import capacitors, powerflow
from restoresim.audit.circuit import joined_to
from restoresim.audit.replay import Replay
from restoresim.audit.report import SLACK_H, SLACK_KW

_PATIENCE_HOURS = 24
# Load counts as needlessly off only if it would fit with this much to spare, and is worth more
# than a solver's gap. It is tried in a few groups.
_MARGIN, _LEAST_SHARE, _LEAST_DOLLARS, _GROUPS = 1.25, 0.01, 0.1, 10


def faults(replay: Replay) -> Iterator[str]:
    unrepaired = list(compress(replay.scenario.damage, replay.unrepaired[-1]))
    for job in unrepaired:
        yield f"the run ends before {job.line} is repaired"
    if replay.result.summary.get("restored") is not False:
        yield from _restored(replay)
    elif not unrepaired:
        yield from _waited(replay)
        yield from _kept_off_by_limits(replay)


def _restored(replay: Replay) -> Iterator[str]:
    normal = (replay.closed == replay.circuit.normally_closed).all(1)
    if not replay.served[-1].all():
        yield "the run ends with load still off"
    if not normal[-1]:
        yield "the run ends with switches out of their normal state"
    finished = normal & replay.served.all(1) & ~replay.unrepaired.any(1)
    for step in np.flatnonzero(finished[:-1])[:1]:
        yield f"the run goes on although all is normal {replay.at(step)}"


def _waited(replay: Replay) -> Iterator[str]:
    waited_h = replay.hours[-1] - max(replay.result.repairs["finish_h"], default=0.0)
    if waited_h < _PATIENCE_HOURS - SLACK_H:
        yield (
            f"the run gives up with {(~replay.served[-1]).sum()} load buses off only "
            f"{waited_h:g} h after the last repair, not {_PATIENCE_HOURS} h"
        )


def _kept_off_by_limits(replay: Replay) -> Iterator[str]:
    """Look for load that the substations alone could have picked up, cold and at the peak."""
    scenario, served = replay.scenario, replay.served[-1]
    loads = scenario.network.loads
    kw = np.array([sum(load.kw) for load in loads])
    worth = kw * [load.priority for load in loads] * scenario.costs.shed_per_kwh
    off = np.flatnonzero(~served)
    peak = _MARGIN * max(*scenario.demand_factor, *replay.factor)
    # More load on one phase can raise another's voltage, so the margin alone proves nothing.
    levels = (peak, replay.factor[-1]) if replay.ac else (peak,)
    for group in np.array_split(off[np.argsort(kw[off])], _GROUPS):
        if worth[group].sum() <= max(_LEAST_SHARE * worth[off].sum(), _LEAST_DOLLARS):
            continue
        factors = served.astype(float)
        factors[group] = replay.surge[group]
        if all(_substations_carry(replay, level * factors) for level in levels):
            yield f"bus {loads[group[0]].bus} is left off for good, though no limit keeps it off"
            return


def _substations_carry(replay: Replay, factors: np.ndarray) -> bool:
    """Whether these multiples of the loads fit with the switches normal, on the last or no taps."""
    circuit, (lowest, highest) = replay.circuit, replay.voltage_limits
    island = circuit.islands(circuit.normally_closed)
    fed = joined_to(circuit.substation, island)
    carrying = circuit.normally_closed & fed[circuit.tail]
    drawn_kva = factors @ circuit.demand_kva
    gives_back = any(min(load.kw) < 0 for load in circuit.network.loads)
    if gives_back and replay.result.summary.get("format") == 1:  # no phase could take it
        return False
    for substation in circuit.network.substations:
        if drawn_kva.real[joined_to(circuit.nodes_at([substation.bus]), island)].sum() < -SLACK_KW:
            return False
    fixed_kvar = capacitors.fixed_kvar(circuit)
    for taps in (np.nan_to_num(replay.tap[-1], nan=1.0), np.ones(len(carrying))):
        ratio = taps.clip(*circuit.ratio_range)
        if flow := powerflow.solve(
            circuit, replay.scenario.limits, carrying, ratio, circuit.held_pu, drawn_kva, fixed_kvar
        ):
            pu = flow.judged_pu[fed]
            within_ratings = (abs(flow.carried_kva) <= circuit.by_conductor("rating_kva")).all()
            if within_ratings and lowest <= pu.min() and pu.max() <= highest:
                return True
    return False
