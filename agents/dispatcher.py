"""The dispatcher's turn: when it comes, getting routes from a policy, and logging them."""

import math
from collections.abc import Callable
from itertools import count

from simpy.events import ProcessGenerator

from agents.control_room import OPTIMIZER_TURN, ControlRoom
from agents.log import PlannedStop, Replan
from agents.watchdog import Watchdog
from feeders.model.scenario import Scenario
from feeders.support.progress import stage
from optimizer.policies import Policy
from optimizer.policies.validation import validated_plan
from optimizer.snapshot import Snapshot
from optimizer.state.routes import Plan


def replanning_process(
    room: ControlRoom, full: Scenario, pause: Callable[[], None]
) -> ProcessGenerator:
    """Call `pause` at each replanning, until the full scenario has no more work for the crews."""
    watchdog = Watchdog(room, full)
    for tick in count():
        yield room.turn_at(tick * full.clock.replan_minutes / 60, OPTIMIZER_TURN)
        if not room.has_work_left and room.knows_all(full):
            return
        watchdog.check()
        pause()


def decide(room: ControlRoom, policy: Policy, snapshot: Snapshot) -> Plan:
    """Return a policy's validated plan, and record any trouble that it had on the way."""
    with stage(f"{room.progress}: planning routes"):
        plan, troubles = validated_plan(policy, snapshot)
    for trouble in troubles:
        room.record(trouble)
    return plan


def log_plan(room: ControlRoom, snapshot: Snapshot, routes: Plan) -> None:
    """Log a new plan's expected cost beside that of the plan in force, and its stops if new."""
    before = snapshot.onward(snapshot.routes)
    after = snapshot.onward(routes)
    is_first = not snapshot.routes
    has_changed = before != after

    expected_cost = kept_cost = snapshot.estimate(routes)
    if is_first:
        kept_cost = math.nan
    elif has_changed:
        kept_cost = snapshot.estimate(snapshot.routes)
    room.log.replans.append(Replan(room.now_h, expected_cost, kept_cost, has_changed))

    if has_changed:
        room.log.routes += [
            PlannedStop(room.now_h, crew, order, site)
            for crew, sites in after.items()
            for order, site in enumerate(sites)
        ]
        rerouted = [crew for crew in after if after[crew] != before[crew]]
        who = "all crews" if is_first else ", ".join(rerouted)
        room.report("replan", f"New routes for {who}; the expected cost is ${expected_cost:,.0f}")
