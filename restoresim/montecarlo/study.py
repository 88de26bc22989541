"""What a study simulates. Everything here decides the figures of a replication."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from numbers import Integral
from typing import Any

from feeders.model.scenario import Scenario
from feeders.storms.draw import draw_storm, wind_storm
from feeders.support.errors import InputError
from optimizer.options import Options
from restoresim.api import simulate
from restoresim.montecarlo import varying
from restoresim.montecarlo.policies import NameOrPolicy, fingerprint
from restoresim.result import Result
from restoresim.results.run_notes import RERUN_ON_REFERENCE
from restoresim.version import __version__

# Each study seed owns a block of run seeds, so that two studies share no replication.
SEEDS_PER_STUDY = 1_000_000
REFERENCE = "reference"
FAST = "fast"
ENGINES = (REFERENCE, FAST)


@dataclass(frozen=True)
class OwnPolicy:
    """Stands for a user's policy in a study read from disk, where no code is ever stored."""

    fingerprint: str
    """The policy's class name and a digest of its code and attributes."""


@dataclass(frozen=True)
class Study:
    """The settings from which any replication can be simulated, on any machine."""

    scenario: Scenario
    """The scenario, whose damage is replaced if `storm` or `wind` is set."""
    policies: dict[str, NameOrPolicy | OwnPolicy]
    """The policies, by the names under which they are reported."""
    seed: int = 0
    """The study's seed, from which `seed_of` gives each replication's."""
    storm: int | None = None
    """The number of damaged lines to draw for each replication."""
    wind: float | None = None
    """The wind speed in m/s from which to draw each replication's damage."""
    noise: bool = True
    """Whether true durations and weather differ from the estimates."""
    options: dict[str, Any] = field(default_factory=lambda: asdict(Options()))
    """The fields of the optimizer's `Options`."""
    version: str = __version__
    """The release of restoresim that the study needs."""
    vary: dict[str, list] = field(default_factory=dict)
    """For a sweep, the values of each varied setting. Every combination is simulated."""
    engine: str = REFERENCE
    """What plays the replications: the `reference` simulation, or the `fast` approximation."""

    @property
    def draws_damage(self) -> bool:
        """Whether each replication has damage of its own."""
        return self.storm is not None or self.wind is not None or "storm" in self.vary

    @property
    def cells(self) -> list[varying.Cell]:
        """Every combination of the varied values. A plain study has one, which is empty."""
        return varying.cells_of(self.vary)

    def cell_for(self, given: Mapping[str, Any]) -> varying.Cell:
        """Return the cell that a user names with a value, or its text, for each varied setting."""
        if given.keys() == self.vary.keys():
            cell = {name: varying.value_of(name, given[name]) for name in self.vary}
            if cell in self.cells:
                return cell
        if not self.vary:
            raise InputError("at: this study varies nothing")
        choices = [
            f"{name}={','.join(map(varying.value_text, values))}"
            for name, values in self.vary.items()
        ]
        raise InputError(f"at: give one value of {' and one of '.join(choices)}")

    def at(self, cell: varying.Cell) -> "Study":
        """Return the plain study that has a cell's values as its settings."""
        study = replace(self, vary={})
        for name, value in cell.items():
            if name in varying.OF_THE_STUDY:
                study = replace(study, **{name: value})
            elif name in varying.OF_THE_OPTIMIZER:
                study = replace(study, options=study.options | {name: value})
            else:
                study = replace(study, scenario=varying.with_setting(study.scenario, name, value))
        return study

    def checked_cell(self, run: int) -> varying.Cell:
        """Return the one cell in which a replication is checked against the reference.

        A sweep's checks take its cells from both ends in turn, since the extremes differ most.
        """
        cells = self.cells
        turn = run % len(cells)
        return cells[-1 - turn // 2] if turn % 2 else cells[turn // 2]

    def check_of(self, run: int) -> "Study":
        """Return the plain study on the reference that checks replication number `run`."""
        return replace(self.at(self.checked_cell(run)), engine=REFERENCE)

    def seed_of(self, run: int) -> int:
        """Return the seed of replication number `run`."""
        return self.seed * SEEDS_PER_STUDY + run

    def scenario_of(self, run: int) -> Scenario:
        """Return the scenario with the damage of replication number `run`."""
        if self.storm is not None:
            return draw_storm(self.scenario, self.storm, self.seed_of(run))
        if self.wind is not None:
            return wind_storm(self.scenario, self.wind, self.seed_of(run))
        return self.scenario

    def simulate(self, run: int, policy: NameOrPolicy | OwnPolicy, *, log_plans: bool) -> Result:
        """Simulate replication number `run` under one policy, always on the reference."""
        if isinstance(policy, OwnPolicy):
            raise InputError(
                f"{policy.fingerprint} is a user's policy, whose code a study does not store. "
                "In Python, pass the object itself: comparison.rerun(run, MyPolicy())"
            )
        return simulate(
            self.scenario_of(run),
            policy,
            seed=self.seed_of(run),
            noise=self.noise,
            log_plans=log_plans,
            **self.options,
        )

    def rerun(self, run: int, policy: NameOrPolicy) -> Result:
        """Simulate one replication with all its tables, for a user to look at.

        A name means the study's own policy of that name, or else the built-in one.
        """
        if not isinstance(run, Integral) or not 0 <= run < SEEDS_PER_STUDY:
            raise InputError(f"run: must be a replication's number, counted from 0, not {run!r}")
        known = self.policies.get(policy, policy) if isinstance(policy, str) else policy
        result = self.simulate(int(run), known, log_plans=True)
        if self.engine == FAST:
            notes = (*result.scenario.notes, RERUN_ON_REFERENCE)
            result.scenario = replace(result.scenario, notes=notes)
        return result

    def settings(self) -> dict[str, Any]:
        """Return everything but the scenario as plain data for `study.json`."""
        settings = {name: value for name, value in vars(self).items() if name != "scenario"}
        if not self.vary:
            del settings["vary"]
        settings["policies"] = {
            name: policy.fingerprint if isinstance(policy, OwnPolicy) else fingerprint(policy)
            for name, policy in self.policies.items()
        }
        return settings

    @classmethod
    def from_settings(cls, scenario: Scenario, settings: dict[str, Any]) -> "Study":
        """Rebuild a study from its scenario and what `settings` returned."""
        # Only the fingerprint of a user's policy has a "#".
        policies = {
            name: OwnPolicy(text) if "#" in text else text
            for name, text in settings["policies"].items()
        }
        return cls(scenario, **{**settings, "policies": policies})
