"""`demo --play`: a student dispatches a storm at the terminal, by default the second lesson's."""

import typer

from feeders.model.scenario import Scenario
from feeders.model.work import ACTIVITY_NAMED
from feeders.support.errors import InputError, RunError
from feeders.support.names import fold
from restoresim.cli import common
from restoresim.result import Result
from restoresim.simulation import Simulation
from restoresim.teaching.gusts import GUSTS

_WAIT = "wait"
_STAY = "stay"
_LONGEST_WAIT_H = 1
_RULES = (
    "You are the dispatcher. Name each free crew's next job, or let it wait for news, for an hour\n"
    "at most. A crew that has set out cannot be called back, trees are cleared before a repair,\n"
    "and more lines may fail."
)
_FIELD_RULES = (
    "A crew can also be sent to help, or to open or close a manual switch, where that is offered.\n"
    "Going to a ticket that names a device starts its patrol. The switching that a job needs, and\n"
    "that which puts the network back to normal, is ordered for you if you leave it out.\n"
    "With handover, new damage lets you call a crew off a job that it has started."
)


def play(scenario: Scenario | str = GUSTS) -> Result:
    """Ask at the terminal for each free crew's next job, print the score, and return the run."""
    common.say(_RULES)
    with common.working("Starting the storm"):
        simulation = Simulation(scenario, noise=False, pause_on_news=True)
    if simulation.snapshot.has_field_work:
        common.say(_FIELD_RULES)
    jobs_seen = len(simulation.snapshot.jobs)
    try:
        while not simulation.done:
            has_new_damage = len(simulation.snapshot.jobs) > jobs_seen
            jobs_seen = len(simulation.snapshot.jobs)
            _give_orders(simulation, has_new_damage)
            _advance_to_next_change(simulation)
    except RunError:
        raise RunError("no crew has had a job for a day, so the game is over") from None
    with common.working("Scoring"):
        score = simulation.score()
    formats = {"total_cost": "${:,.0f}".format, "above_best": "{:.0%}".format}
    common.say(f"\n{score.reset_index().to_string(index=False, formatters=formats)}\n")
    return simulation.result()


def _give_orders(simulation: Simulation, has_new_damage: bool) -> None:
    """Ask for the free crews' orders, and after new damage for those of crews that may leave."""
    snapshot = simulation.snapshot
    at_work = [
        crew for task in snapshot.tasks if snapshot.may_hand_over(task) for crew in task.crews
    ]
    crews = simulation.free_crews + (at_work if has_new_damage else [])
    if crews:
        common.say(f"\nHour {simulation.now_h:.2f}")
        common.say(simulation.jobs().to_string(float_format="{:,.1f}".format))
    for crew in crews:
        if simulation.choices(crew):
            _ask(simulation, crew, leave=crew in at_work)


def _advance_to_next_change(simulation: Simulation) -> None:
    """Advance until a task is finished or new damage is discovered, for an hour at most."""

    def state_of_work() -> tuple[list[bool], list[str]]:
        snapshot = simulation.snapshot
        finished = [task.finish_h is not None for job in snapshot.jobs for task in job.tasks]
        return finished, snapshot.switches_to_restore

    before = state_of_work()
    until_h = simulation.now_h + _LONGEST_WAIT_H
    while not simulation.done and state_of_work() == before and simulation.now_h < until_h:
        simulation.advance()


def _ask(simulation: Simulation, crew: str, leave: bool) -> None:
    """Ask for a crew's next order until it is given one that it can obey, or is left as it is."""
    snapshot = simulation.snapshot
    orders = simulation.choices(crew)
    status = snapshot.status(crew)
    no_order = _STAY if leave else _WAIT
    site_of = {task.name: task.site for task in snapshot.tasks}
    drives = ", ".join(
        f"{order} ({snapshot.travel_hours(status.site, site_of.get(order, order)):.1f} h away)"
        for order in orders
    )
    question = f"{crew}, a {status.crew.kind} crew at {status.site}: {drives} or {no_order}"
    answers = {fold(order): order for order in orders}
    while fold(answer := typer.prompt(question).strip()) != no_order:
        names_a_task = answer.partition(" ")[0] in ACTIVITY_NAMED
        if fold(answer) not in answers and not names_a_task:
            common.say(f"Answer {', '.join(orders)} or {no_order}.")
            continue
        try:
            simulation.send(crew, answers.get(fold(answer), answer), leave)
            return
        except InputError as refusal:
            common.say(str(refusal))
