"""What every network with switches shares: their states, their cost, and radiality."""

from collections.abc import Iterable

from optimizer.operation.step import ModelFrame, StepTerms
from optimizer.solvers.program import Term, accumulate, is_constant, total

# Dollars of tie-break on an operation that costs nothing, so that none is made for no gain.
_FREE_OPERATION = 1e-5


def add_switches(model: ModelFrame, step: StepTerms, islands: list[int | None]) -> None:
    """A switch that is dead on both sides waits: operating it later costs the same."""
    topology = model.problem.topology
    before = model.steps[-1].closed if model.steps else model.state.closed
    closed: list[Term] = []
    for switch, was in enumerate(before):
        links = topology.links_of_switch[switch]
        if topology.is_locked[switch] or (model.state.switches_held and not model.steps):
            closed.append(was)
        elif step.index == model.last_step:
            closed.append(float(topology.normal[switch]))
        elif all(islands[k.from_section] is None and islands[k.to_section] is None for k in links):
            closed.append(was)
        else:
            closed.append(model.program.binary())
    step.closed = closed
    switching_cost(model, before, closed)
    radiality(model, step, topology.loops)


def switching_cost(model: ModelFrame, before: Iterable[Term], after: Iterable[Term]) -> None:
    program, price = model.program, model.problem.scenario.costs.switch_operation
    for was, now in zip(before, after, strict=True):
        if was is now:
            continue
        if is_constant(was) or is_constant(now):
            known, other = (was, now) if is_constant(was) else (now, was)
            operated = 1 - other if known else other
        else:
            operated = program.variable(1.0)
            program.require(operated >= now - was)
            program.require(operated >= was - now)
        accumulate(program.cost, operated, price)
        if not price:
            accumulate(program.tie_break, operated, _FREE_OPERATION)


def radiality(model: ModelFrame, step: StepTerms, loops: Iterable[tuple[int, ...]]) -> None:
    for loop in loops:
        model.program.require_at_most(total(step.closed[switch] for switch in loop), len(loop) - 1)
