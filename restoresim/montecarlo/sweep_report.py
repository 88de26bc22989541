"""A sweep in words and tables, for the terminal and its report.html."""

from collections.abc import Iterator

import pandas as pd

from restoresim.montecarlo import text
from restoresim.montecarlo.metrics import COST, METRICS, PERCENT
from restoresim.montecarlo.responses import RELIABILITY, Responses
from restoresim.montecarlo.sweep_figures import SweepFigures
from restoresim.montecarlo.varying import arm, is_numeric, spelt
from restoresim.report.page import Section, render_page

MEANS_KEY = "Each point is a mean with its 95% interval."
STEPS_KEY = (
    "The change from each value to the next, run by run, so a gain is negative. These intervals "
    "are narrower than those of the means, since both values met the same surprises."
)


def render(responses: Responses) -> str:
    return render_page(
        "What if?",
        text.subtitle(responses),
        sections=list(_sections(responses)),
        notes=responses.study.scenario.notes,
        template="study.html",
        warnings=text.warnings(responses),
        findings=list(verdicts(responses)),
    )


def plain_text(responses: Responses, width: int = 110) -> str:
    tables = [(COST.title, _means_table(responses))]
    tables += [
        (f"{COST.title}: each step of {name}", _steps_table(responses, "total_cost", name))
        for name in responses.study.vary
    ]
    return text.laid_out(responses, tables, verdicts(responses), (), width)


def verdicts(responses: Responses) -> Iterator[str]:
    """For each line, which values meet the target and how sure that is."""
    aim = f"{_target_text(responses)} in {RELIABILITY:.0%} of storms"
    for row in responses.least.to_dict("records"):
        name = row["varied"]
        held = {other: _value(responses, other, row) for other in _others(responses, name)}
        least, possible, sure, greatest = (
            spelt(row[key]) if pd.notna(row[key]) else ""
            for key in ("least", "least_possible", "least_sure", "greatest")
        )
        who = arm(text.label(row["policy"]), held)
        if not least:
            doubt = f", though {possible} cannot be ruled out" if possible else ""
            yield f"{who}: no {name} tried has {aim}{doubt}."
            continue
        met = f"{row['share']:.0%}, interval {row['share_low']:.0%} to {row['share_high']:.0%}"
        found = f"{who}: the least {name} with {aim} is {least} ({met})."
        found += f" As little as {possible} may do." * (possible != least)
        found += f" {sure} is sure to." if sure else " It takes more runs to be sure of any."
        first, last = (spelt(responses.study.vary[name][end]) for end in (0, -1))
        if greatest != last:
            found += f" None above {greatest} does."
        elif first == least != last:
            found += f" Less was not tried, and {last} does too."
        yield found


def _target_text(responses: Responses) -> str:
    return " and ".join(f"{key} ≤ {spelt(most)}" for key, most in responses.goal.target.items())


def _others(responses: Responses, name: str) -> list[str]:
    return [other for other in responses.study.vary if other != name]


def _value(responses: Responses, name: str, row: dict) -> object:
    """As it was given, for a column with gaps makes other types of its values."""
    values = responses.study.vary[name]
    return values[values.index(row[name])]


def _sections(responses: Responses) -> Iterator[Section]:
    figures = SweepFigures(responses)
    for name, values in responses.study.vary.items():
        if responses.goal.target and is_numeric(values):
            title = f"Storms with {_target_text(responses)}, against {name}"
            yield Section(title, figure=figures.target(name), wide=True)
        for key, metric in METRICS.items():
            is_cost = metric is COST
            if responses.runs[key].notna().any():
                figure, steps = figures.response(key, name), _steps_table(responses, key, name)
                yield Section(f"{metric.title} against {name}", MEANS_KEY * is_cost, figure)
                table = steps if len(steps) else None
                yield Section(
                    f"{metric.title}: each step of {name}", STEPS_KEY * is_cost, table=table
                )


def _means_table(responses: Responses) -> pd.DataFrame:
    means, names = responses.statistics, list(responses.study.vary)
    cells = [
        (
            text.label(row["policy"]),
            *(spelt(row[name]) for name in names),
            COST.text(row["mean"]),
            COST.span(row["ci_low"], row["ci_high"]),
        )
        for row in means[means["metric"] == "total_cost"].to_dict("records")
    ]
    return pd.DataFrame(cells, columns=["Policy", *names, "Mean", "95% interval"])


def _steps_table(responses: Responses, key: str, name: str) -> pd.DataFrame:
    metric, others = METRICS[key], _others(responses, name)
    cells = [
        (
            text.label(row["policy"]),
            *(spelt(_value(responses, other, row)) for other in others),
            f"{spelt(row['from'])} → {spelt(row['to'])}",
            metric.text(row["difference"], "+"),
            metric.span(row["ci_low"], row["ci_high"], "+"),
            PERCENT.text(row["percent"], "+"),
        )
        for row in responses.steps.to_dict("records")
        if (row["metric"], row["varied"]) == (key, name)
    ]
    return pd.DataFrame(cells, columns=["Policy", *others, "Step", "Change", "95% interval", "%"])
