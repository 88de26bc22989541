"""A sweep in words and tables, for the terminal and its report.html."""

from collections.abc import Iterator

import pandas as pd

from restoresim.montecarlo import text
from restoresim.montecarlo.metrics import COST, METRICS, PERCENT
from restoresim.montecarlo.responses import RELIABILITY, Line, Responses, first_meeting
from restoresim.montecarlo.sweep_figures import SweepFigures
from restoresim.montecarlo.varying import arm, is_numeric, spelt
from restoresim.report.page import Section, render_page

MEANS_KEY = "Each point is a mean with its 95% interval."
STEPS_KEY = "The change from each value to the next, run by run, so a gain is negative."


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
    for name in responses.idle_names():
        yield f"{name} changed no run. Check that this scenario and these policies use it."
    for line in responses.target_lines():
        yield f"{arm(text.label(line.policy), line.held)}: {_verdict(responses, line)}"


def _verdict(responses: Responses, line: Line) -> str:
    """Which values meet the target, and how surely. Where more is harder, it gives the greatest."""
    aim = f"{_target_text(responses)} in {RELIABILITY:.0%} of storms"
    shares = responses.shares_met(line)
    extreme, far, further, untried = "least", "little", "above", "Less"
    if responses.more_is_harder(line):
        shares = dict(reversed(shares.items()))
        extreme, far, further, untried = "greatest", "much", "below", "More"
    met, sure, possible = first_meeting(shares)
    if met is None:
        doubt = "" if possible is None else f", though {spelt(possible)} cannot be ruled out"
        return f"no {line.name} tried has {aim}{doubt}."
    share, values = shares[met], list(shares)
    found = f"the {extreme} {line.name} with {aim} is {spelt(met)} "
    found += f"({share.value:.0%}, interval {share.low:.0%} to {share.high:.0%})."
    if possible != met:
        found += f" As {far} as {spelt(possible)} may do."
    found += (
        " It takes more runs to be sure of any." if sure is None else f" {spelt(sure)} is sure to."
    )
    last = first_meeting(dict(reversed(shares.items()))).met
    if last != values[-1]:
        found += f" None {further} {spelt(last)} does."
    elif values[0] == met != last:
        found += f" {untried} was not tried, and {spelt(last)} does too."
    return found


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
