"""The jobs of one snapshot, as a dispatcher reads them."""

import pandas as pd

from feeders.model.scenario import ACTIVITIES
from optimizer.snapshot import Snapshot


def job_table(snapshot: Snapshot) -> pd.DataFrame:
    problem, rows = snapshot.problem, {}
    needed = {task.activity for task in snapshot.tasks}
    activities = [activity for activity in ACTIVITIES if activity in needed]
    for job, zone in zip(snapshot.jobs, problem.zone_of_job, strict=True):
        line = job.damage.line
        if hours := {task.activity: task.hours for task in job.tasks if task.finish_h is None}:
            crews = ", ".join(s.crew.name for s in snapshot.crews if s.busy and s.site == line)
            work = (hours.get(activity, 0.0) for activity in activities)
            rows[line] = *work, problem.cut_off_cost[zone], crews
    columns = [*(f"{activity.name}_hours" for activity in activities), "cost_per_hour", "crews"]
    return pd.DataFrame(list(rows.values()), list(rows), columns)
