"""Which loads are served, what they draw, and what shedding the rest costs."""

from bisect import bisect

from optimizer.network.problem import Block
from optimizer.operation.step import ModelFrame, StepTerms
from optimizer.solvers.program import Term, accumulate, is_one, is_zero, weighted_sum


def add_loads(model: ModelFrame, step: StepTerms) -> None:
    problem = model.problem
    step.blocks = problem.pooled_blocks if step.relaxed else model.blocks
    for index, block in enumerate(step.blocks):
        if step.assured and all(step.assured[node] for node, _, _ in block.draws):
            step.served.append(1.0)
            continue
        before = _served_earlier(model, step, index, 1)
        served = _pickup(model, step, block, before)
        step.served.append(served)
        _shedding_cost(model, step, block, served)
        _never_shed_again(model, step, block, served, before)
        if not is_zero(served):
            _cold_load(model, step, index, served)


def _pickup(model: ModelFrame, step: StepTerms, block: Block, before: Term) -> Term:
    """A load needs all its phases energised, but for those on which its bus has a source."""
    program, self_supplied = model.program, model.problem.topology.self_supplied_nodes
    supply = [step.live[node] for node, _, _ in block.draws if node not in self_supplied]
    if any(is_zero(live) for live in supply):
        return 0.0
    if is_one(before) and not _may_go_off(model, block):
        served = 1.0
    else:
        served = program.variable(1.0) if step.relaxed else program.binary()
    for live in {id(live): live for live in supply}.values():
        if not is_one(live):
            program.require_at_most(served, live)
    return served


def _shedding_cost(model: ModelFrame, step: StepTerms, block: Block, served: Term) -> None:
    cost = block.cost_per_hour * step.weather.demand_factor * model.step_hours * step.period.steps
    model.program.cost.add_const(cost)
    accumulate(model.program.cost, served, -cost)
    # A load is wanted back even if it is free to shed, or worth less than the solver's gap.
    if not cost or (cost < 1 and step.index == model.last_step):
        accumulate(model.program.tie_break, served, -1.0)


def _never_shed_again(
    model: ModelFrame, step: StepTerms, block: Block, served: Term, before: Term
) -> None:
    if is_zero(before) or is_one(served):
        return
    program, floor = model.program, before
    if model.may_drop:
        # Dearer than any saving that a drop could buy, and in proportion so that the cheapest goes.
        dropped = program.variable(1.0)
        accumulate(program.tie_break, dropped, model.drop_penalty_hours * block.cost_per_hour + 2)
        floor = before - dropped
    if block.bus in model.problem.topology.hybrid_buses:
        for node in model.problem.topology.nodes_at(block.bus):
            program.require(served >= floor - (1 - step.live[node]))
    else:
        program.require_at_least(served, floor)


def _cold_load(model: ModelFrame, step: StepTerms, index: int, served: Term) -> None:
    """A load draws its surge until it has been on for the whole cold-load period."""
    scenario, block = model.problem.scenario, step.blocks[index]
    if not scenario.cold_steps:
        warm = served
    elif _may_go_off(model, block):
        # One for each earlier period, since those of a far step may be long.
        ago = {_position(model, step.index - k): k for k in range(1, scenario.cold_steps + 1)}
        earlier = (_served_earlier(model, step, index, k) for k in ago.values())
        warm = model.program.all_of([served, *earlier])
    else:
        warm = _served_earlier(model, step, index, scenario.cold_steps)
    factor, surge = step.weather.demand_factor, block.surge
    if step.period.steps > max(1, scenario.cold_steps):  # it passes within the period
        surge = 1 + (surge - 1) * scenario.cold_steps / step.period.steps
    step.drawn[index] = drawn = weighted_sum(
        [(factor * surge, served), (factor * (1 - surge), warm)]
    )
    for node, kw, kvar in block.draws:
        accumulate(step.kw[node], drawn, -kw)
        accumulate(step.kvar[node], drawn, -kvar)


def _may_go_off(model: ModelFrame, block: Block) -> bool:
    return model.may_drop or block.bus in model.problem.topology.hybrid_buses


def _served_earlier(model: ModelFrame, step: StepTerms, index: int, steps_ago: int) -> Term:
    """How much of one of this step's blocks was served so many steps ago."""
    position, block = _position(model, step.index - steps_ago), step.blocks[index]
    if position < 0:
        return model.state.share_served(block, -position)
    earlier = model.steps[position]
    if earlier.relaxed == step.relaxed:
        return earlier.served[index]
    shares = [(share, earlier.served[model.block_of_load[load]]) for load, share in block.shares]
    return 1.0 if all(is_one(served) for _, served in shares) else weighted_sum(shares)


def _position(model: ModelFrame, step: int) -> int:
    """Of the period that holds a step, or if negative how many steps before the first it is."""
    return step - model.state.step if step < model.state.step else bisect(model.starts, step) - 1
