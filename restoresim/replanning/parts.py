"""The parts that a log has crews load, and those that they must have loaded unlogged."""

from collections import defaultdict
from collections.abc import Mapping
from itertools import product

from feeders.support.errors import InputError
from optimizer.state.events import Event
from optimizer.state.tasks import Task
from restoresim.replanning.journal import Journal

_NOTHING = 1e-6


class PartsHistory:
    def __init__(self, journal: Journal) -> None:
        self.journal, scenario = journal, journal.known.scenario
        self.names = [resource.name for resource in scenario.resources]
        self.depots = [depot.name for depot in scenario.depots]
        self._last_depot = {crew.name: crew.depot for crew in journal.whole.crews}
        self._last_row: dict[tuple[str, str], str] = {}
        self._unlogged: dict[tuple[str, str], float] = defaultdict(float)
        """By depot and part, the units that crews are only assumed to have taken there."""

    def load(self, event: Event) -> None:
        journal = self.journal
        journal.record(event)
        self._last_depot[event.crew] = event.site
        self._last_row |= {(event.site, name): journal.place for name in event.amounts}
        for name, units in zip(self.names, journal.known.status(event.crew).onboard, strict=True):
            if units < -_NOTHING:
                raise journal.error(
                    f"{event.crew} hands back {-units:g} more of {name} than it has."
                )
        self._check_capacity(event)

    def _check_capacity(self, event: Event) -> None:
        known = self.journal.known
        status = known.status(event.crew)
        aboard = zip(known.scenario.resources, status.onboard, strict=True)
        bulk = sum(resource.size * units for resource, units in aboard)
        if bulk > status.crew.capacity + _NOTHING:
            self.journal.warn(
                f"this puts {bulk:g} on {event.crew}'s truck, which carries "
                f"{status.crew.capacity:g}. It is taken as logged: check the amounts."
            )

    def check_stock(self) -> None:
        """After all rows of a moment, since one crew may take what another hands back."""
        for depot, name in product(self.depots, self.names):
            if self._stock(depot, name) < -_NOTHING:
                self._assume_other_depots(depot, name)
            if (short := -self._stock(depot, name)) > _NOTHING:
                place = self._last_row[depot, name]
                raise InputError(f"{place}: that is {short:g} more of {name} than {depot} holds.")

    def _assume_other_depots(self, depot: str, name: str) -> None:
        """A logged load outweighs a guess: parts assumed to be from this depot were from others."""
        journal = self.journal
        for other in sorted(self.depots, key=lambda d: journal.known.travel_hours(depot, d)):
            short = -self._stock(depot, name)
            units = min(short, self._unlogged[depot, name], self._stock(other, name))
            if units > _NOTHING:
                self._unlogged[depot, name] -= units
                self._unlogged[other, name] += units
                journal.add_to_stock(depot, name, units)
                journal.add_to_stock(other, name, -units)
                journal.assume(
                    f"{units:g} {name} that no row loads came from {other} after all, "
                    f"going by what was loaded at {depot} later."
                )

    def _stock(self, depot: str, name: str) -> float:
        return self.journal.known.stock[self.depots.index(depot)][self.names.index(name)]

    def lacking(self, crew: str, task: Task) -> dict[str, float]:
        """Return the parts for a task that are neither on the crew's truck nor in any depot."""
        in_depots = map(sum, zip(*self.journal.known.stock, strict=True))
        stock = dict(zip(self.names, in_depots, strict=True))
        short = {name: units - stock[name] for name, units in self._missing(crew, task).items()}
        return {name: units for name, units in short.items() if units > _NOTHING}

    def _missing(self, crew: str, task: Task) -> dict[str, float]:
        needs = zip(self.names, task.parts, self.journal.known.status(crew).onboard, strict=False)
        return {name: need - have for name, need, have in needs if need - have > _NOTHING}

    def provide(self, event: Event, task: Task) -> None:
        """Give a crew the parts for a task: from its last depot, the nearest, or else elsewhere."""
        journal, known = self.journal, self.journal.known
        status = known.status(event.crew)
        missing = self._missing(event.crew, task)
        last = status.site if status.site in self.depots else self._last_depot[event.crew]
        for depot in sorted(self.depots, key=lambda d: (d != last, known.travel_hours(last, d))):
            stock = dict(zip(self.names, known.stock[self.depots.index(depot)], strict=True))
            taken = {
                name: min(units, stock[name]) for name, units in missing.items() if stock[name] > 0
            }
            if taken:
                journal.record(Event(event.time_h, "load", event.crew, depot, amounts=taken))
                journal.assume(f"{event.crew} took {in_words(taken)} from {depot} for {task.site}.")
                for name, units in taken.items():
                    self._unlogged[depot, name] += units
                left = {name: units - taken.get(name, 0.0) for name, units in missing.items()}
                missing = {name: units for name, units in left.items() if units > _NOTHING}
        if missing:
            journal.put_on_truck(event.crew, [missing.get(name, 0.0) for name in self.names])
            journal.warn(
                f"{event.crew} works at {task.site} with {in_words(missing)} that no depot had "
                "left. It is taken to have found them elsewhere: check the loads and the stock."
            )

    def nearest_depot(self, site: str) -> str:
        return min(self.depots, key=lambda d: (d != site, self.journal.known.travel_hours(site, d)))

    def unload(self, event: Event) -> None:
        """What a crew has when it goes out of service is of use to others again."""
        known = self.journal.known
        status = known.status(event.crew)
        onboard = {
            n: units for n, units in zip(self.names, status.onboard, strict=True) if units > 0
        }
        if onboard:
            depot = self.nearest_depot(status.site)
            back = {name: -units for name, units in onboard.items()}
            self.journal.record(Event(event.time_h, "load", event.crew, depot, amounts=back))
            self.journal.assume(
                f"The {in_words(onboard)} on {event.crew}'s truck are back at {depot}."
            )


def in_words(units: Mapping[str, float]) -> str:
    return ", ".join(f"{count:g} {name}" for name, count in units.items())
