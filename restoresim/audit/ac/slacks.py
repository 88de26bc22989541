"""The sources that can hold an island's voltage, and how much more they could give."""

import math
from dataclasses import dataclass

import pandas as pd

from feeders.model.network import Generator, Solar, Storage
from restoresim.audit.circuit import Source, sources_of
from restoresim.audit.replay import Replay
from restoresim.audit.sources import solar_limits


@dataclass(frozen=True)
class Slack:
    """The sources at one node, taken together as a candidate for an island's slack."""

    names: str
    """The names of the sources, joined for a message."""
    kva: complex
    """Their total output in dispatch.csv."""
    limit_kva: complex
    """The most that they can give. In AC they can also absorb this much reactive power."""

    @property
    def spare_kw(self) -> float:
        """The active power that they could give beyond their dispatch."""
        return (self.limit_kva - self.kva).real


def possible_slacks(replay: Replay, step: int) -> dict[int, Slack]:
    """Return a candidate slack for each energised node that has a grid-forming source.

    PV and batteries at that node count toward its capacity.
    """
    circuit = replay.circuit
    rows = replay.dispatch
    rows = rows[(rows["step"] == step) & rows["energised"] & circuit.grid_forming[rows["node"]]]
    sources = sources_of(circuit.network)
    slacks = {}
    for node, here in rows[~rows["kind"].isin(["substation", "capacitor"])].groupby("node"):
        limit_kva = sum(
            _limit_kva(sources[row.kind, row.source], row.phase, rows, replay, step)
            for row in here.itertuples()
        )
        limit_kva = complex(max(limit_kva.real, replay.stray_kw[step, node]), limit_kva.imag)
        kva = complex(here["kw"].sum(), here["kvar"].sum())
        slacks[node] = Slack(" and ".join(here["source"]), kva, limit_kva)
    return slacks


def _limit_kva(
    source: Source, phase: str, rows: pd.DataFrame, replay: Replay, step: int
) -> complex:
    """Return the most kW and kvar, as one complex number, that a source can give on a phase."""
    if isinstance(source, Generator):
        return complex(source.kw_per_phase, source.kvar_per_phase)
    if isinstance(source, Solar):
        kw, kvar = solar_limits(source, replay)
        return complex(kw[step], kvar[step])
    assert isinstance(source, Storage)
    # Its phases share one rating, so each may take its part of what is left.
    own = rows[(rows["kind"] == "storage") & (rows["source"] == source.name)].set_index("phase")
    kw = own["kw"].clip(lower=0)
    kvar = own["kvar"].abs()
    spare_kw = min(source.kw, source.kva) - kw.sum()
    spare_kvar = min(source.kva, math.sqrt(2) * source.kva - own["kw"].abs().sum()) - kvar.sum()
    phases = len(replay.scenario.network.phases_of(source))
    return complex(kw[phase], kvar[phase]) + complex(spare_kw, spare_kvar) / phases
