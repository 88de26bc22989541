"""The paper's single model of repair and restoration, and its ways of solving it."""

from dataclasses import replace
from pathlib import Path

import mip

from feeders.model.scenario import Scenario
from feeders.support.errors import InputError
from feeders.support.output import writing
from optimizer.milp.base import MilpPolicy
from optimizer.milp.models import SingleModel
from optimizer.milp.policies import Assignment, Cluster, Exact, MilpLns
from optimizer.milp.work import TRADES, Work
from optimizer.policies.listing import PriorityList
from optimizer.snapshot import Snapshot

__all__ = [
    "Assignment",
    "Cluster",
    "Exact",
    "MilpLns",
    "MilpPolicy",
    "require_covered",
    "write_model",
]


def require_covered(scenario: Scenario) -> None:
    """Refuse a scenario with anything that the paper's model has no place for."""
    damage, crews = scenario.damage, scenario.crews
    features = {
        "damage that is learnt late": any(d.known_by_h > 0 for d in damage),
        "assessment": any(d.assess_hours for d in damage)
        or any(c.kind not in TRADES for c in crews),
        "shifts": any(crew.shift_hours < 24 for crew in crews),
        "crews that come later": any(crew.available_h for crew in crews),
    }
    if uncovered := [feature for feature, used in features.items() if used]:
        raise InputError(
            f"scenario {scenario.name}: the paper's MILP does not cover {' or '.join(uncovered)}. "
            "Use a policy that searches, such as reoptimize."
        )


def write_model(snapshot: Snapshot, path: Path | str, last_step: int | None = None) -> None:
    """Write the single model as .lp or .mps, at bus level, where every limit is a row.

    All is to be repaired by `last_step`: by default one step later than by a priority list.
    """
    path = Path(path)
    if path.suffix.lower() not in (".lp", ".mps"):
        raise InputError(f"{path}: the name of a model file must end in .lp or .mps.")
    require_covered(snapshot.scenario)
    if last_step is None:
        ready = snapshot.ready_steps(PriorityList().plan(snapshot))
        last_step = max(snapshot.grid.step, *ready) + 1
    # HiGHS writes the file for any solver: the one that is to read it may be on another machine.
    options = replace(snapshot.problem.options, network="bus", solver="highs")
    single = SingleModel(Work(snapshot), last_step, options)
    single.program.model.objective = mip.minimize(single.objective)
    with writing(path) as draft:
        draft.parent.mkdir(parents=True, exist_ok=True)
        single.program.model.write(str(draft))
