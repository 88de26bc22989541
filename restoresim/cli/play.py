"""`demo --play`: a student dispatches the second lesson's storm at the terminal."""

import typer

from feeders.support.errors import RunError
from feeders.support.names import fold
from restoresim.cli import common
from restoresim.result import Result
from restoresim.simulation import Simulation
from restoresim.teaching.gusts import GUSTS

_WAIT = "wait"
_LONGEST_WAIT_H = 1
_RULES = (
    "You are the dispatcher. Name each free crew's next job, or let it wait for news, for an hour\n"
    "at most. A crew that has set out cannot be called back, trees are cleared before a repair,\n"
    "and more lines may fail."
)


def play() -> Result:
    """Ask at the terminal for each free crew's next job, print the score, and return the run."""
    common.say(_RULES)
    with common.working("Starting the storm"):
        simulation = Simulation(GUSTS, noise=False, pause_on_news=True)
    try:
        while not simulation.done:
            _give_orders(simulation)
            _advance_to_next_change(simulation)
    except RunError:
        raise RunError("no crew has had a job for a day, so the game is over") from None
    with common.working("Scoring"):
        score = simulation.score()
    formats = {"total_cost": "${:,.0f}".format, "above_best": "{:.0%}".format}
    common.say(f"\n{score.reset_index().to_string(index=False, formatters=formats)}\n")
    return simulation.result()


def _give_orders(simulation: Simulation) -> None:
    if simulation.free_crews:
        common.say(f"\nHour {simulation.now_h:.2f}")
        common.say(simulation.jobs().to_string(float_format="{:,.1f}".format))
    for crew in simulation.free_crews:
        if simulation.choices(crew) and (line := _ask(simulation, crew)):
            simulation.send(crew, line)


def _advance_to_next_change(simulation: Simulation) -> None:
    """Advance until a task is finished or new damage is discovered, for an hour at most."""

    def finished() -> list[bool]:
        return [task.finish_h is not None for task in simulation.snapshot.tasks]

    before = finished()
    until_h = simulation.now_h + _LONGEST_WAIT_H
    while not simulation.done and finished() == before and simulation.now_h < until_h:
        simulation.advance()


def _ask(simulation: Simulation, crew: str) -> str:
    """Ask for a crew's next job until the answer is valid. Return "" if the crew is to wait."""
    snapshot = simulation.snapshot
    lines = simulation.choices(crew)
    status = snapshot.status(crew)
    drives = ", ".join(
        f"{to} ({snapshot.travel_hours(status.site, to):.1f} h away)" for to in lines
    )
    question = f"{crew}, a {status.crew.kind} crew at {status.site}: {drives} or {_WAIT}"
    answers = {fold(line): line for line in lines} | {_WAIT: ""}
    while (answer := fold(typer.prompt(question))) not in answers:
        common.say(f"Answer {', '.join(lines)} or {_WAIT}.")
    return answers[answer]
