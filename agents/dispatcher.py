"""The dispatcher's turn: when it comes, asking a policy for routes, and logging them."""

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
from optimizer.policies.asking import ask
from optimizer.snapshot import Snapshot
from optimizer.state.routes import Plan


def replanning_process(
    room: ControlRoom, whole: Scenario, pause: Callable[[], None]
) -> ProcessGenerator:
    watchdog = Watchdog(room, whole)
    for tick in count():
        yield room.turn_at(tick * room.known.scenario.clock.replan_minutes / 60, OPTIMIZER_TURN)
        if not room.unrepaired and room.knows_all(whole):
            return
        watchdog.check()
        pause()


def decide(room: ControlRoom, policy: Policy, snapshot: Snapshot) -> Plan:
    with stage(f"{room.progress}: planning routes"):
        plan, troubles = ask(policy, snapshot)
    for trouble in troubles:
        room.record(trouble)
    return plan


def log_plan(room: ControlRoom, snapshot: Snapshot, routes: Plan) -> None:
    before, after = snapshot.onward(snapshot.routes), snapshot.onward(routes)
    first, changed = not snapshot.routes, before != after
    expected = snapshot.estimate(routes)
    kept = math.nan if first else expected
    if changed and not first:
        kept = snapshot.estimate(snapshot.routes)
    if expected > kept:  # the linear program may have overruled the estimate
        expected, kept = snapshot.price(routes), snapshot.price(snapshot.routes)
    room.log.replans.append(Replan(room.now_h, expected, kept, changed))
    if changed:
        room.log.routes += [
            PlannedStop(room.now_h, crew, order, site)
            for crew, sites in after.items()
            for order, site in enumerate(sites)
        ]
        who = "all crews" if first else ", ".join(c for c in after if after[c] != before[c])
        room.report("replan", f"New routes for {who}; the expected cost is ${expected:,.0f}")
