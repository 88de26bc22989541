"""The switching constraints: the states of the switches, their cost, and radiality."""

from collections.abc import Iterable

from optimizer.operation import tuning
from optimizer.operation.step import ModelFrame, StepTerms
from optimizer.solvers.program import Term, accumulate, is_constant, total


def add_switches(model: ModelFrame, step: StepTerms, islands: list[int | None]) -> None:
    """Give a step its switch states, with their cost and radiality.

    `islands` is by section, and None where no source can reach it in this step.
    """
    topology = model.problem.topology
    before = model.steps[-1].closed if model.steps else model.state.closed
    # A crew may just have closed a tie, on a loop that must be opened even where it is dead.
    at_rest = before if model.steps else model.holds.obeyed(before).tolist()
    now = step.period.first
    is_fixed = topology.is_locked | (model.holds.until > now)
    is_back_to_normal = now == model.last_step and model.holds.allow_normal(now)
    closed: list[Term] = []
    for switch, was in enumerate(before):
        links = topology.links_of_switch[switch]
        if is_fixed[switch]:
            closed.append(was)
        elif is_back_to_normal:
            closed.append(float(topology.normal[switch]))
        elif all(islands[k.from_section] is None and islands[k.to_section] is None for k in links):
            # It is dead on both sides, and operating it later costs the same.
            closed.append(at_rest[switch])
        else:
            closed.append(model.program.binary())
    step.closed = closed
    add_switching_cost(model, before, closed)
    forbid_loops(model, step, topology.loops)


def add_switching_cost(model: ModelFrame, before: Iterable[Term], after: Iterable[Term]) -> None:
    """Charge one operation for each switch whose state differs between `before` and `after`."""
    program = model.program
    price = model.problem.scenario.costs.switch_operation
    for was, now in zip(before, after, strict=True):
        if was is now:
            continue
        if is_constant(was):
            operated = 1 - now if was else now
        elif is_constant(now):
            operated = 1 - was if now else was
        else:
            operated = program.variable(1.0)
            program.require(operated >= now - was)
            program.require(operated >= was - now)
        accumulate(program.cost, operated, price)
        if not price:
            accumulate(program.tie_break, operated, tuning.FREE_SWITCHING_PRICE)


def forbid_loops(model: ModelFrame, step: StepTerms, loops: Iterable[tuple[int, ...]]) -> None:
    """Keep a step radial, by requiring an open switch in each of these loops of switches."""
    for loop in loops:
        model.program.require_at_most(total(step.closed[switch] for switch in loop), len(loop) - 1)
