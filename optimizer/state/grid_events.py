"""A step of the grid as the events that make it known."""

from collections.abc import Iterator

from optimizer.network.problem import Problem
from optimizer.network.state import GridState, GridStep
from optimizer.state.events import Event

# A longer list is split over several events, so that no row outgrows a spreadsheet's cell.
_BUSES_PER_EVENT = 100


def step_events(
    problem: Problem, before: GridState, step: GridStep, time_h: float, attempted: int = 0
) -> Iterator[Event]:
    """Yield the events that take the grid from the state `before` through one step.

    `attempted` counts the other switch operations that the step pays for: the trips and the crews'
    moves since the last step, and those of failed attempts to energise.
    """
    network = problem.network
    if step.trouble:
        yield Event(time_h, "solver", message=step.trouble)
    yield from switch_events(problem, before, step, time_h)

    loads = list(zip(network.load_index, before.steps_on, step.served, strict=True))
    for bus, was_on, is_on in loads:
        if was_on and not is_on:
            yield Event(time_h, "drop", site=bus, message=f"The load at bus {bus} is shed")

    cost = step.shed_cost(problem) + step.switching_cost(problem, before.closed)
    cost += attempted * problem.scenario.costs.switch_operation
    yield Event(time_h, "step", message=f"The step costs ${cost:,.0f}", amounts={"cost": cost})

    picked_up = [bus for bus, was_on, is_on in loads if is_on and not was_on]
    yield from bus_events(time_h, "serve", "Load buses picked up", picked_up)
    for battery, kwh_before, kwh in zip(
        network.storage, before.stored_kwh, step.stored_kwh, strict=True
    ):
        if kwh != kwh_before:
            message = f"{battery.name} will be left with {kwh:,.0f} kWh"
            yield Event(time_h, "charge", message=message, amounts={battery.name: kwh})


def bus_events(time_h: float, event: str, what: str, buses: list[str]) -> Iterator[Event]:
    """Yield as many events of one kind as it takes to list the buses. `what` heads each message."""
    for first in range(0, len(buses), _BUSES_PER_EVENT):
        names = tuple(buses[first : first + _BUSES_PER_EVENT])
        yield Event(time_h, event, message=f"{what}: {len(names)}", names=names)


def switch_events(
    problem: Problem, before: GridState, step: GridStep, time_h: float
) -> list[Event]:
    """Return an event for each switch that a step moves, in the network's order of switches."""
    states = zip(problem.network.switches, before.closed, step.closed, strict=True)
    return [
        switch_event(time_h, switch.name, is_closed)
        for switch, was_closed, is_closed in states
        if was_closed != is_closed
    ]


def switch_event(time_h: float, switch: str, closes: bool) -> Event:
    """Return the event of closing or opening one switch."""
    action = "close" if closes else "open"
    message = f"Switch {switch} {action}s"
    return Event(time_h, "switch", site=switch, message=message, names=(action,))
