"""Events as rows of events.csv, whose `detail` lists names, `name=amount` pairs or a route."""

import csv
import io
from collections.abc import Iterable
from typing import Any

from feeders.model.work import ACTIVITY_NAMED
from optimizer.state.events import Event
from optimizer.state.routes import LEAVE, Stop

_PLAIN_COLUMNS = 7  # The first fields of an event each have a column. The rest share `detail`.
_WITH_AMOUNTS = ("reveal", "revise", "foresee", "load", "weather", "step", "charge", "assessed")


def event_row(event: Event) -> tuple:
    """Return the cells of an event's row. Amounts keep every digit, so that a replay is exact."""
    amounts = (f"{name}={amount!r}".removesuffix(".0") for name, amount in event.amounts.items())
    detail = joined([*event.names, *amounts, *map(_stop_text, event.route)])
    return (*event[:_PLAIN_COLUMNS], detail)


def row_event(row: Any) -> Event:
    """Return the event in a row of a result's `events`, as `itertuples` gives it."""
    return with_detail(Event(*row[:_PLAIN_COLUMNS]), row.detail)


def with_detail(event: Event, detail: str) -> Event:
    """Return an event with the names, amounts or route that its row's `detail` lists.

    Raises a ValueError if an amount is not a number.
    """
    items = [item.strip() for item in next(csv.reader([detail], skipinitialspace=True), [])]
    if event.event == "route":
        return event._replace(route=tuple(map(_read_stop, items)))
    names = []
    amounts = {}
    for item in items:
        name, equals, amount = item.rpartition("=")
        if equals and event.event in _WITH_AMOUNTS:
            amounts[name.strip()] = float(amount)
        else:
            names.append(item)
    return event._replace(names=tuple(names), amounts=amounts)


def joined(items: Iterable[str]) -> str:
    """Return the items with commas between them, and quotation marks around any that holds one."""
    text = io.StringIO()
    csv.writer(text, lineterminator="").writerow(items)
    return text.getvalue()


def _stop_text(stop: Stop) -> str:
    return f"{stop.site}={stop.activity}" if stop.activity else stop.site


def _read_stop(text: str) -> Stop:
    site, _, activity = text.rpartition("=")
    names_its_work = site and (activity in ACTIVITY_NAMED or activity == LEAVE)
    return Stop(site, activity=activity) if names_its_work else Stop(text)
