"""Refusing a scenario whose run could not end within the limit of steps."""

from feeders.checks.rules import Rules
from feeders.model.scenario import ACTIVITIES, SKILLS, Crew, Scenario
from feeders.support.sizes import MAX_STEPS


def check_length(scenario: Scenario, rules: Rules) -> None:
    limit_h = scenario.clock.step_hours * MAX_STEPS
    too_late = f"past the limit of {MAX_STEPS:,} steps ({limit_h:,.0f} h)"
    for crew in scenario.crews:
        if crew.available_h >= limit_h:
            raise rules.error(crew, f"available_h is {crew.available_h:g}, {too_late}.")
    _check_each_job(scenario, rules, limit_h, too_late)
    _check_all_work(scenario, rules, limit_h)


def _pace(crew: Crew) -> float:
    """Hours of work done in an hour, over a whole day."""
    return crew.speed * crew.shift_hours / 24


def _check_each_job(scenario: Scenario, rules: Rules, limit_h: float, too_late: str) -> None:
    """Even with the best crew for each of its tasks, and no driving."""
    has_calendar = any(crew.available_h or crew.shift_hours < 24 for crew in scenario.crews)
    skills = {activity: scenario.skill_for(activity) for activity in ACTIVITIES}
    crews = {
        activity: {(c.available_h, _pace(c)) for c in scenario.crews if c.kind == skill}
        for activity, skill in skills.items()
    }
    for job in scenario.damage:
        if not (has_calendar or job.known_by_h):
            continue
        end_h = job.known_by_h
        for activity in filter(job.hours, ACTIVITIES):
            hours = job.hours(activity)
            ends_h = (max(end_h, start_h) + hours / pace for start_h, pace in crews[activity])
            end_h = min(ends_h, default=end_h)
        if end_h > limit_h:
            raise rules.error(
                job,
                f"{job.line!r} would take until hour {end_h:,.0f}, {too_late}. Check its fails_h "
                f"and reported_h, and available_h and shift_hours in {rules.places.file('crews')}.",
            )


def _check_all_work(scenario: Scenario, rules: Rules, limit_h: float) -> None:
    """The work shared evenly among the crews is the least time that a run can take."""
    for kind in SKILLS:
        tasks = [activity for activity in ACTIVITIES if scenario.skill_for(activity) == kind]
        work_hours = sum(job.hours(task) for job in scenario.damage for task in tasks)
        crews = [crew for crew in scenario.crews if crew.kind == kind]
        missed_hours = sum(_pace(crew) * crew.available_h for crew in crews)
        pace = sum(map(_pace, crews))
        if work_hours and crews and (least_h := (work_hours + missed_hours) / pace) > limit_h:
            raise rules.table_error(
                "damage",
                f"the {kind} crews need at least {least_h:,.0f} h, which is above the limit of "
                f"{MAX_STEPS:,} steps. Add crews or shift_hours, or raise [clock] step_minutes.",
            )
