"""A crew's move of a manual switch."""

from simpy.events import ProcessGenerator

from agents.crew.agent import CrewAgent
from agents.failures import record_cuts
from feeders.model.work import CLOSE, OPEN
from optimizer.state.grid_events import switch_event
from optimizer.state.routes import Stop


def move_switch(agent: CrewAgent, stop: Stop) -> ProcessGenerator:
    """Drive to a switch, wait there until it may be moved, and move it.

    The crew is not committed until it starts, so a new plan can send it elsewhere.
    """
    needless = f"finds no need to {stop.activity} {stop.site}"
    if _is_needless(agent, stop):
        agent.give_up(needless)
        return
    yield from agent.drive(stop.site, stop.activity)
    while agent.is_bound_for(stop):
        if _is_needless(agent, stop):
            agent.give_up(needless)
            break
        if _can_start(agent, stop):
            yield from _move(agent, stop)
            return
        yield from agent.wait_for_news()
    agent.log_wasted_drive()


def _is_needless(agent: CrewAgent, stop: Stop) -> bool:
    """Say whether to give a move up. One back to normal waits for another crew's move away."""
    known = agent.room.known
    closes = stop.activity == CLOSE.name
    if not agent.room.safety.is_needless(stop.site, closes):
        return False
    if closes != known.scenario.network.branch[stop.site].normally_closed:
        return True
    away = OPEN if closes else CLOSE
    for other in known.crews:
        is_in_hand = other.site == stop.site and other.activity == away
        is_planned = Stop(stop.site, activity=away.name) in known.routes.get(other.crew.name, ())
        if other is not agent.status and (is_in_hand or is_planned):
            return False
    return True


def _can_start(agent: CrewAgent, stop: Stop) -> bool:
    """Say whether the crew is on duty, the move is due, and nobody else is moving the switch."""
    room = agent.room
    closes = stop.activity == CLOSE.name
    is_being_moved = any(status.site == stop.site for status in room.known.crews_switching)
    if is_being_moved or not agent.is_on_duty or room.safety.is_needless(stop.site, closes):
        return False
    return not room.safety.why_wait(stop.site, closes)


def _move(agent: CrewAgent, stop: Stop) -> ProcessGenerator:
    """Spend the time that a move takes, and make it if it is still safe."""
    room = agent.room
    switch = stop.site
    closes = stop.activity == CLOSE.name
    names = (stop.activity,)
    start_h = room.now_h
    hours = room.known.scenario.field.switching_hours / agent.crew.speed
    agent.report("start", f"starts to {stop.activity} {switch}", names=names)
    yield from agent.spend(hours)

    obstacle = room.safety.why_unsafe(switch, closes)
    if closes == room.known.grid.closed[room.known.scenario.network.switch_index[switch]]:
        obstacle = "it has tripped"
    if obstacle:
        agent.report("finish", f"does not {stop.activity} {switch}: {obstacle}", names=names)
        agent.log_wasted_drive()
    else:
        agent.report("finish", f"has {'closed' if closes else 'opened'} {switch}", names=names)
        room.record(switch_event(room.now_h, switch, closes)._replace(crew=agent.crew.name))
        record_cuts(room)
        agent.log_visit("switch", start_h, hours)
    room.wake_idle_crews()
