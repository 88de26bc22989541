"""The jobs of one snapshot, as a dispatcher reads them."""

import pandas as pd

from feeders.model.work import ACTIVITIES, PATROL
from optimizer.snapshot import Snapshot


def job_table(snapshot: Snapshot) -> pd.DataFrame:
    """Return a row for each unfinished job, indexed by its line.

    The columns are the hours of each unfinished task, the dollars an hour of the load that the job
    cuts off, and the crews that are busy with it.
    """
    problem = snapshot.problem
    needed = {task.activity for task in snapshot.tasks}
    activities = [activity for activity in (PATROL, *ACTIVITIES) if activity in needed]
    busy = [s for s in snapshot.crews if s.busy and s not in snapshot.crews_switching]
    rows = {}
    for job, zone in zip(snapshot.jobs, problem.zone_of_job, strict=True):
        hours = {task.activity: task.hours for task in job.tasks if task.finish_h is None}
        if not hours:
            continue
        line = job.damage.line
        crews = ", ".join(status.crew.name for status in busy if status.site == line)
        work_hours = [hours.get(activity, 0.0) for activity in activities]
        rows[line] = (*work_hours, problem.cut_off_cost[zone], crews)
    columns = [*(f"{activity.name}_hours" for activity in activities), "cost_per_hour", "crews"]
    return pd.DataFrame(list(rows.values()), index=list(rows), columns=columns)
