"""Events as rows of events.csv, whose `detail` lists names, `name=amount` pairs or a route."""

import csv
import io
from collections.abc import Iterable

from feeders.model.scenario import ACTIVITIES
from optimizer.state.events import Event
from optimizer.state.routes import Stop

_WITH_AMOUNTS = ("reveal", "revise", "foresee", "load", "weather", "step", "charge", "assessed")


def event_row(event: Event) -> tuple:
    amounts = (f"{name}={amount!r}".removesuffix(".0") for name, amount in event.amounts.items())
    return (*event[:7], joined([*event.names, *amounts, *map(_written, event.route)]))


def with_detail(event: Event, detail: str) -> Event:
    """A ValueError if an amount is no number."""
    items = [item.strip() for item in next(csv.reader([detail], skipinitialspace=True), [])]
    if event.event == "route":
        return event._replace(route=tuple(map(_stop, items)))
    pairs = [item for item in items if "=" in item and event.event in _WITH_AMOUNTS]
    amounts = {name.strip(): float(text) for name, _, text in (p.rpartition("=") for p in pairs)}
    return event._replace(names=tuple(item for item in items if item not in pairs), amounts=amounts)


def _written(stop: Stop) -> str:
    return f"{stop.site}={stop.activity}" if stop.activity else stop.site


def _stop(text: str) -> Stop:
    site, _, activity = text.rpartition("=")
    named = site and any(activity == known.name for known in ACTIVITIES)
    return Stop(site, activity=activity) if named else Stop(text)


def joined(items: Iterable[str]) -> str:
    """With commas between them, and quotation marks around any that holds one."""
    text = io.StringIO()
    csv.writer(text, lineterminator="").writerow(items)
    return text.getvalue()
