"""Following the switches as a log has them, and those that must have tripped although unlogged."""

from collections import Counter
from collections.abc import Iterable

import numpy as np

from feeders.support.errors import InputError
from feeders.support.notes import listed, warning
from optimizer.state.events import Event
from optimizer.state.grid_events import switch_event
from restoresim.replanning.history.steps import require_free_to_move
from restoresim.replanning.journal import Journal
from restoresim.replanning.log import Entry
from restoresim.replanning.supply import Supply


class SwitchHistory:
    """Records in the journal each movement of a switch.

    A switch moves when a row says so, or when it trips to cut damage off from a substation.
    """

    def __init__(self, journal: Journal) -> None:
        self.journal = journal
        self.network = journal.problem.network
        self._tripped: set[int] = set()
        """The switches that are taken to have tripped, and that no row has named since."""
        self._closed_onto_damage: set[int] = set()
        """The switches that feed damage because of a logged closing. They stay as logged."""
        self._closing_row: dict[int, str] = {}
        """The row of each switch whose last logged operation closed it, the latest last."""

    def in_order(self, rows: list[Entry]) -> list[Entry]:
        """Return one moment's switching so that each switch opens and closes by turns."""
        repeats: Counter[tuple[str, tuple[str, ...]]] = Counter()
        turns = []
        for row in rows:
            repeats[row.event.site, row.event.names] += 1
            switch = self.network.switch_index[row.event.site]
            was_closed = self.journal.supply.closed[switch] or switch in self._tripped
            changes_nothing = was_closed == (row.event.names == ("close",))
            turns.append(((repeats[row.event.site, row.event.names], changes_nothing), row))
        return [row for _, row in sorted(turns, key=lambda turn: turn[0])]

    def operate(self, event: Event) -> None:
        """Take in a logged operation. One that does not say which way goes the other way."""
        journal = self.journal
        switch = self.network.switch_index[event.site]
        if not event.names:
            # An assumed trip counts only once its damage is repaired: until then it may be logged.
            may_be_the_trip = switch in self._tripped and journal.supply.borders_damage[switch]
            was_closed = journal.supply.closed[switch] or may_be_the_trip
            event = switch_event(event.time_h, event.site, closes=not was_closed)
            journal.assume(f"{event.message} at {journal.at(event.time_h)}, being the other way.")
        closes = event.names == ("close",)
        require_free_to_move(journal, event)
        self._tripped.discard(switch)
        self._closing_row.pop(switch, None)
        if closes:
            self._closing_row[switch] = journal.place
        journal.record(event)

    def review(self, before: Supply, time_h: float) -> None:
        """Note any closing onto damage in one moment's rows, given the supply before them."""
        after = self.journal.supply
        feeding = after.feeding_damage(from_any_source=True)
        self._closed_onto_damage &= feeding
        if np.greater(after.closed, before.closed).any():
            self._closed_onto_damage |= feeding - before.feeding_damage(from_any_source=True)
        self._tripped -= self._closed_onto_damage
        self._doubt_trips(before, after, time_h)

    def trip(self, time_h: float) -> None:
        """Open the switches through which a substation feeds damage. Only a row closes them."""
        for switch in sorted(self.journal.supply.feeding_damage() - self._closed_onto_damage):
            self._tripped.add(switch)
            self._record(switch, time_h, closes=False)

    def conclude(self) -> None:
        """Refuse a loop that is left closed, and say what is unsafe or assumed."""
        journal = self.journal
        for loop in journal.problem.topology.closed_loops(journal.known.grid.closed):
            closings = [place for switch, place in self._closing_row.items() if switch in loop]
            last = closings[-1] if closings else journal.place
            raise InputError(
                f"{last}: this leaves a loop closed, through {self._names(loop)}. Log which opened."
            )
        if live := self._closed_onto_damage & journal.supply.feeding_damage(from_any_source=True):
            journal.warnings.append(warning(f"Open {self._names(live)} now: it feeds damage."))
        if tripped := [switch for switch in self._tripped if not journal.known.grid.closed[switch]]:
            journal.assume(
                f"{self._names(tripped)} opened to isolate damage. "
                "No row says so: confirm it before closing any switch."
            )

    def _doubt_trips(self, before: Supply, after: Supply, time_h: float) -> None:
        """Rely on no assumed trip that supply no longer reaches, since it may not have happened.

        Beside damage it counts as closed, so that the advice opens it before supply returns.
        After the repair it counts as open again, so that the advice closes it.
        """
        was_fed = before.touching(before.fed)
        is_fed = after.touching(after.fed)
        for switch in sorted(self._tripped):
            if not after.borders_damage[switch]:
                if after.closed[switch]:
                    self._record(switch, time_h, closes=False)
            elif not (is_fed[switch] or after.closed[switch]):
                self._record(switch, time_h, closes=True)
                if was_fed[switch] and after.closed != before.closed:
                    self._tripped.remove(switch)  # A logged opening further up explains the outage.

    def _record(self, switch: int, time_h: float, closes: bool) -> None:
        self.journal.record(switch_event(time_h, self.network.switches[switch].name, closes))

    def _names(self, switches: Iterable[int]) -> str:
        return listed([self.network.switches[switch].name for switch in sorted(switches)])
