"""Stepping many episodes of a learning agent in one call. They take turns in one `Play`.

As in the reference simulation, free crews are given errands only at a *pause*: at each replanning,
and when a task is finished or damage is reported. So that the engine stops at those times, the
last member of its roster is no crew but the dispatcher, who has no skills and never rests.
"""

import math
from typing import NamedTuple

import numpy as np

from feeders.model.scenario import MOMENT_H
from optimizer.compiled import large_kernel, routine
from optimizer.engine.actions import (
    Menu,
    errand_at_job,
    hours_to_job,
    is_idle,
    is_ready,
    list_errands,
    order_needed_switching,
    send_now,
)
from optimizer.engine.engine import restore
from optimizer.engine.errands import REPAIRED, WAIT
from optimizer.engine.events import cost_until, next_free_crew, play_to_end
from optimizer.engine.failures import find_next_failure
from optimizer.engine.futures import expect_future
from optimizer.engine.ledger import Ledger
from optimizer.engine.observations import Backdrop, observe_crew, observe_jobs, observe_switches
from optimizer.engine.play import Play, step_of, tell_crews
from optimizer.engine.storm import WORKING, copy_memory, record
from optimizer.references import by_reference
from optimizer.scheduling.arrays import NONE

NO_ACTION = -1
"""The action that leaves an episode as it is, or that only starts one that is new."""
PROGRESS = record(
    has_started=bool,
    crew=int,  # Whose turn it is, or NONE once the episode has ended.
    is_stuck=bool,  # Whether it has ended with work left that nobody can do.
    replanning_h=float,  # When the next is due.
    paused_h=float,
    news=int,  # The `_news_digest` of when the dispatcher last looked.
    last_job_h=float,  # When the agent last gave a job.
    reserve=float,  # The dollars that are charged for each job that is hidden or unassessed.
    cost_so_far=float,
    cost_charged=float,
)


class Game(NamedTuple):
    """What all episodes of one scenario share."""

    play: Play
    blank_ledger: Ledger
    """That of the expected future, whose islands are taken to be in their steady state."""
    menu: Menu
    backdrop: Backdrop
    replan_minutes: float
    longest_wait_hours: float
    """Once no job has been given for so long, a crew that could take one must."""


class Episodes(NamedTuple):
    """The state of each episode between steps. An episode is new while its `progress` is zeros."""

    progress: np.ndarray
    memories: np.ndarray
    drives_h: np.ndarray
    """Its `Conditions.drives_h`, or no rows if those are the same for all."""
    errands: np.ndarray
    """By action, its errand for the crew whose turn it is. It is WAIT if the crew cannot do it."""
    masks: np.ndarray
    """By action, whether the agent may take it."""


class Seen(NamedTuple):
    """By episode, the arrays of its observation. They must be zeros before a step."""

    jobs: np.ndarray
    crew: np.ndarray
    switches: np.ndarray


@large_kernel
def step_episodes(game: Game, episodes: Episodes, actions: np.ndarray, seen: Seen) -> None:
    """Take an action in each episode, play on until another crew needs one, and observe."""
    own = game.play
    ahead = by_reference(
        Play(own.storm, own.territory, own.conditions, own.rule, own.scratch, game.blank_ledger)
    )
    game = by_reference(game)
    play = game.play
    for index in range(len(actions)):
        progress = episodes.progress[index]
        memory = episodes.memories[index]
        errands = episodes.errands[index]
        restore(play, memory)
        for origin in range(episodes.drives_h.shape[1]):
            for destination in range(episodes.drives_h.shape[2]):
                hours = episodes.drives_h[index, origin, destination]
                play.conditions.drives_h[origin, destination] = hours

        takes_action = actions[index] != NO_ACTION and progress.has_started
        outlook_stands = False
        if not progress.has_started:
            _start(game, ahead, progress, memory)
            _find_next_crew(game, progress, 0, errands)
        elif takes_action and progress.crew != NONE:
            paused_h = progress.paused_h
            is_sent = _obey(game, progress, actions[index], errands, episodes.masks[index])
            _find_next_crew(game, progress, progress.crew + 1, errands)
            # In the expected future all free crews are dispatched anyway, so a wait is no news.
            has_moved = is_sent or progress.paused_h > paused_h
            outlook_stands = progress.cost_charged > 0 and not has_moved
        progress.cost_so_far = cost_until(play, step_of(play, play.storm.clock[0].now_h))
        copy_memory(play.storm.memory, memory)

        crew = progress.crew
        _fill_mask(game, progress, errands, episodes.masks[index])
        observe_jobs(play, game.menu, game.backdrop, crew, errands, seen.jobs[index])
        observe_switches(play, game.menu, game.backdrop, crew, errands, seen.switches[index])
        if crew != NONE:
            observe_crew(play, game.backdrop, crew, seen.crew[index])

        if takes_action and crew == NONE:
            progress.cost_charged = progress.cost_so_far
        elif takes_action and not outlook_stands:
            reserves = _unseen_jobs(game) * progress.reserve
            progress.cost_charged = _expected_cost(ahead) + reserves


@routine
def _start(game: Game, ahead: Play, progress: np.record, memory: np.ndarray) -> None:
    """Play a new storm until the pause at hour 0, and set the reserve by its outlook there."""
    play = game.play
    play.storm.clock[0].aside_h = math.inf
    find_next_failure(play)
    progress.has_started = True
    _reach_next_pause(game, progress)
    known_jobs = play.storm.clock[0].known_jobs
    if _unseen_jobs(game):
        copy_memory(play.storm.memory, memory)
        progress.reserve = _expected_cost(ahead) / max(known_jobs, 1)
        restore(play, memory)


@routine
def _obey(
    game: Game, progress: np.record, action: int, errands: np.ndarray, mask: np.ndarray
) -> bool:
    """Carry out an action, or for a masked one the nearest job. Say whether the crew is sent."""
    play = game.play
    if not mask[action]:
        action = len(errands) - 1
        least_h = math.inf
        for row in range(game.menu.jobs):
            if mask[row] and hours_to_job(play, progress.crew, row) < least_h:
                action = row
                least_h = hours_to_job(play, progress.crew, row)
    if action < game.menu.jobs:
        progress.last_job_h = play.storm.clock[0].now_h
    if errands[action] != WAIT:
        send_now(play, progress.crew, errands[action])
    return errands[action] != WAIT


@routine
def _find_next_crew(game: Game, progress: np.record, first: int, errands: np.ndarray) -> None:
    """Play on until a free crew has a choice. Those before `first` have had their turn for now."""
    play = game.play
    while True:
        for crew in range(first, _dispatcher(play)):
            if is_ready(play, crew) and list_errands(play, game.menu, crew, errands):
                progress.crew = crew
                return
        first = 0
        order_needed_switching(play)
        _let_dispatcher_rest(play, progress)
        if not _reach_next_pause(game, progress):
            break
    progress.crew = NONE
    for action in range(len(errands)):
        errands[action] = WAIT
    for row in range(play.storm.clock[0].jobs):
        progress.is_stuck |= play.storm.jobs[row].stage != REPAIRED


@routine
def _reach_next_pause(game: Game, progress: np.record) -> bool:
    """Play on until the next pause, and say whether there is one."""
    play = game.play
    crews = play.storm.crews
    dispatcher = _dispatcher(play)
    while True:
        crew = next_free_crew(play)
        now_h = play.storm.clock[0].now_h
        if crew == NONE:
            return False
        if crew != dispatcher:
            crews[crew].due_h = math.inf
            crews[dispatcher].due_h = now_h
            continue
        if now_h > 0:  # The reference has this on the routes already, once there are any.
            order_needed_switching(play)
        news = _news_digest(play)
        has_news = news != progress.news and now_h > progress.paused_h
        progress.news = news
        if has_news or now_h >= progress.replanning_h:
            replannings = math.floor((now_h + MOMENT_H) * 60 / game.replan_minutes) + 1
            progress.replanning_h = replannings * game.replan_minutes / 60
            progress.paused_h = now_h
            return True
        _let_dispatcher_rest(play, progress)


@routine
def _dispatcher(play: Play) -> int:
    return len(play.storm.crews) - 1


@routine
def _let_dispatcher_rest(play: Play, progress: np.record) -> None:
    """Have the dispatcher come back at the next replanning, or with no work to see to, on news."""
    due_h = progress.replanning_h if _is_work_going_on(play) else math.inf
    play.storm.crews[_dispatcher(play)].due_h = due_h


@routine
def _is_work_going_on(play: Play) -> bool:
    """Say whether any crew is due to act, or could be given a job."""
    for crew in range(_dispatcher(play)):
        if play.storm.crews[crew].due_h < math.inf:
            return True
    for crew in range(_dispatcher(play)):
        for row in range(play.storm.clock[0].known_jobs if is_idle(play, crew) else 0):
            if errand_at_job(play, crew, row) != WAIT:
                return True
    return False


@routine
def _news_digest(play: Play) -> int:
    """Return a number that changes when damage is reported, a task ends, or a switch is moved."""
    storm = play.storm
    digest = 0
    for row in range(storm.clock[0].known_jobs):
        digest += 1 + storm.jobs[row].stage
    for group in range(len(storm.groups)):
        digest += storm.gear.key[group]
    return digest


@routine
def _fill_mask(game: Game, progress: np.record, errands: np.ndarray, mask: np.ndarray) -> None:
    """Mark the actions that have an errand, and waiting. If a job is overdue, only jobs are."""
    jobs = game.menu.jobs
    has_a_job = False
    for action in range(len(mask)):
        mask[action] = errands[action] != WAIT
        has_a_job |= action < jobs and errands[action] != WAIT
    mask[-1] = True
    is_overdue = game.play.storm.clock[0].now_h - progress.last_job_h >= game.longest_wait_hours
    for action in range(jobs, len(mask) if is_overdue and has_a_job else 0):
        mask[action] = False


@routine
def _unseen_jobs(game: Game) -> int:
    """Return how many jobs are hidden or unassessed."""
    storm = game.play.storm
    count = game.menu.jobs
    for row in range(storm.clock[0].known_jobs):
        count -= storm.jobs[row].is_assessed
    return count


@routine
def _expected_cost(play: Play) -> float:
    """Return the dollars in all if the rule takes over, and every estimate comes true.

    This uses the storm up.
    """
    dispatcher = play.storm.crews[_dispatcher(play)]
    dispatcher.phase = WORKING  # No news wakes it then.
    dispatcher.due_h = math.inf
    expect_future(play)
    tell_crews(play)
    return play_to_end(play)
