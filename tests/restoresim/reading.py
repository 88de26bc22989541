"""Read the figures beside a label, in a report's HTML or in printed text, as a user would."""

import html
import json
import re

import pandas as pd


def headlines(page):
    """Return the value and the detail of each headline, by its label."""
    found = re.findall(r'<dt>([^<]*)</dt><dd class="value">([^<]*)</dd><dd>([^<]*)</dd>', page)
    return {html.unescape(label): (value, detail) for label, value, detail in found}


def _card(page, title):
    _, heading, rest = page.partition(f"<h2>{html.escape(title, quote=False)}</h2>")
    assert heading, f"the page has no card {title!r}"
    return rest.partition("</section>")[0]


def traces(page, title):
    """Return the traces of the chart under a heading, by name. Of two alike, the last stands."""
    chart = re.search(r'<script type="application/json">(.*?)</script>', _card(page, title))
    return {trace["name"]: trace for trace in json.loads(chart[1])["data"]}


def table(page, title):
    """Return the table under a heading, as text."""
    rows = re.findall(r"<tr>(.*?)</tr>", _card(page, title), re.DOTALL)
    cells = [re.findall(r"<t[hd][^>]*>([^<]*)</t[hd]>", row) for row in rows]
    return pd.DataFrame(cells[1:], columns=cells[0]).map(html.unescape)


def words_after(text, label):
    """Return the words that follow a label, on the first printed line that starts with it."""
    for line in text.splitlines():
        if line.strip().startswith(f"{label} "):
            return line.strip().removeprefix(label).split()
    raise AssertionError(f"no line starts with {label!r} in:\n{text}")
