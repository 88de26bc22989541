"""Keeping track of the parts that a log has crews load, and those that they must have loaded."""

from collections import defaultdict
from collections.abc import Mapping
from itertools import product

from feeders.support.errors import InputError
from optimizer.state.events import Event
from optimizer.state.tasks import Task
from restoresim.replanning.journal import Journal
from restoresim.replanning.waiting import NO_UNITS


class PartsHistory:
    """Records in the journal each movement of parts between the depots and the trucks."""

    def __init__(self, journal: Journal) -> None:
        self.journal = journal
        self.names = [resource.name for resource in journal.whole.resources]
        self._depots = journal.whole.depot_index
        self._last_depot = {crew.name: crew.depot for crew in journal.whole.crews}
        self._last_row: dict[tuple[str, str], str] = {}
        """By depot and part, the last row that loaded any."""
        self._unlogged: dict[tuple[str, str], float] = defaultdict(float)
        """By depot and part, the units that crews are only assumed to have taken there."""

    def depots_from(self, site: str) -> list[str]:
        """Return the depots with the nearest to a site first."""
        drive_h = self.journal.known.travel_hours
        return sorted(self._depots, key=lambda depot: (depot != site, drive_h(site, depot)))

    def load(self, event: Event) -> None:
        """Take in a logged load. Refuse handing back too much, and warn of an overfull truck."""
        self.journal.record(event)
        self._last_depot[event.crew] = event.site
        self._last_row |= {(event.site, name): self.journal.place for name in event.amounts}
        status = self.journal.known.status(event.crew)
        for name, units in zip(self.names, status.onboard, strict=True):
            if units < -NO_UNITS:
                raise self.journal.error(
                    f"{event.crew} hands back {-units:g} more of {name} than it has."
                )
        warn_if_overfull(self.journal, event.crew)

    def check_stock(self) -> None:
        """Refuse a load of more than its depot holds.

        Call it after all rows of a moment, since one crew may take what another hands back.
        """
        for depot, name in product(self._depots, self.names):
            if self._stock(depot, name) < -NO_UNITS:
                self._assume_other_depots(depot, name)
            if (short := -self._stock(depot, name)) > NO_UNITS:
                place = self._last_row[depot, name]
                raise InputError(f"{place}: that is {short:g} more of {name} than {depot} holds.")

    def lacking(self, crew: str, task: Task) -> dict[str, float]:
        """Return the units for a task that are neither on the crew's truck nor in any depot."""
        short = {
            name: units - sum(self._stock(depot, name) for depot in self._depots)
            for name, units in self._missing(crew, task).items()
        }
        return {name: units for name, units in short.items() if units > NO_UNITS}

    def provide(self, event: Event, task: Task) -> None:
        """Give a crew the parts for a task: from its last depot, the nearest, or else elsewhere."""
        journal = self.journal
        if not self._missing(event.crew, task):
            return
        here = journal.known.status(event.crew).site
        for depot in self.depots_from(
            here if here in self._depots else self._last_depot[event.crew]
        ):
            taken = {
                name: min(units, self._stock(depot, name))
                for name, units in self._missing(event.crew, task).items()
                if self._stock(depot, name) > 0
            }
            if taken:
                journal.record(Event(event.time_h, "load", event.crew, depot, amounts=taken))
                journal.assume(f"{event.crew} took {in_words(taken)} from {depot} for {task.site}.")
                for name, units in taken.items():
                    self._unlogged[depot, name] += units
        if missing := self._missing(event.crew, task):
            journal.put_on_truck(event.crew, [missing.get(name, 0.0) for name in self.names])
            journal.warn(
                f"{event.crew} works at {task.site} with {in_words(missing)} that no depot had "
                "left. It is taken to have found them elsewhere: check the loads and the stock."
            )

    def unload(self, event: Event) -> None:
        """Return to the nearest depot what a crew has on its truck as it goes out of service."""
        status = self.journal.known.status(event.crew)
        onboard = {
            name: units for name, units in zip(self.names, status.onboard, strict=True) if units > 0
        }
        if onboard:
            depot = self.depots_from(status.site)[0]
            back = {name: -units for name, units in onboard.items()}
            self.journal.record(Event(event.time_h, "load", event.crew, depot, amounts=back))
            self.journal.assume(
                f"The {in_words(onboard)} on {event.crew}'s truck are back at {depot}."
            )

    def _assume_other_depots(self, depot: str, name: str) -> None:
        """Let a logged load outweigh a guess: units assumed to be from here were from others."""
        for other in self.depots_from(depot):
            short = -self._stock(depot, name)
            units = min(short, self._unlogged[depot, name], self._stock(other, name))
            if units > NO_UNITS:
                self._unlogged[depot, name] -= units
                self._unlogged[other, name] += units
                self.journal.add_to_stock(depot, name, units)
                self.journal.add_to_stock(other, name, -units)
                self.journal.assume(
                    f"{units:g} {name} that no row loads came from {other} after all, "
                    f"going by what was loaded at {depot} later."
                )

    def _stock(self, depot: str, name: str) -> float:
        return self.journal.known.stock[self._depots[depot]][self.names.index(name)]

    def _missing(self, crew: str, task: Task) -> dict[str, float]:
        """Return the units for a task that are not on the crew's truck."""
        needs = zip(self.names, task.parts, self.journal.known.status(crew).onboard, strict=False)
        return {name: need - have for name, need, have in needs if need - have > NO_UNITS}


def warn_if_overfull(journal: Journal, crew: str) -> None:
    """Warn of the row being read if it has left more on a crew's truck than that carries."""
    status = journal.known.status(crew)
    aboard = zip(journal.whole.resources, status.onboard, strict=True)
    bulk = sum(resource.size * units for resource, units in aboard)
    if bulk > status.crew.capacity + NO_UNITS:
        journal.warn(
            f"this puts {bulk:g} on {crew}'s truck, which carries "
            f"{status.crew.capacity:g}. It is taken as logged: check the amounts."
        )


def in_words(units: Mapping[str, float]) -> str:
    """Return amounts of parts as text, such as "2 pole, 1 transformer"."""
    return ", ".join(f"{count:g} {name}" for name, count in units.items())
