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
from restoresim.montecarlo.contenders import Contender, fingerprint
from restoresim.result import Result
from restoresim.version import __version__

# Each study seed owns a block of run seeds, so that two studies share no replication.
SEEDS_PER_STUDY = 1_000_000


@dataclass(frozen=True)
class OwnPolicy:
    """Stands for a user's policy in a study read from disk, where no code is ever stored."""

    fingerprint: str


@dataclass(frozen=True)
class Study:
    scenario: Scenario
    policies: dict[str, Contender | OwnPolicy]
    seed: int = 0
    storm: int | None = None
    wind: float | None = None
    noise: bool = True
    options: dict[str, Any] = field(default_factory=lambda: asdict(Options()))
    version: str = __version__
    vary: dict[str, list] = field(default_factory=dict)
    """Each replication meets every combination of these values, with every policy."""

    @property
    def cells(self) -> list[varying.Cell]:
        return varying.cells_of(self.vary)

    def cell_for(self, given: Mapping[str, Any]) -> varying.Cell:
        """The cell that a user means."""
        if given.keys() == self.vary.keys():
            cell = {name: varying.value_of(name, given[name]) for name in self.vary}
            if cell in self.cells:
                return cell
        if not self.vary:
            raise InputError("at: this study varies nothing")
        choices = (f"{n}={','.join(map(varying.spelt, values))}" for n, values in self.vary.items())
        raise InputError(f"at: give one value of {' and one of '.join(choices)}")

    def at(self, cell: varying.Cell) -> "Study":
        """The plain study with these values."""
        study = replace(self, vary={})
        for name, value in cell.items():
            if name in varying.OF_THE_STUDY:
                study = replace(study, **{name: value})
            elif name in varying.OF_THE_OPTIMIZER:
                study = replace(study, options=study.options | {name: value})
            else:
                study = replace(study, scenario=varying.with_setting(study.scenario, name, value))
        return study

    def seed_of(self, run: int) -> int:
        return self.seed * SEEDS_PER_STUDY + run

    def scenario_of(self, run: int) -> Scenario:
        """The scenario with the damage of one replication."""
        if self.storm is not None:
            return draw_storm(self.scenario, self.storm, self.seed_of(run))
        if self.wind is not None:
            return wind_storm(self.scenario, self.wind, self.seed_of(run))
        return self.scenario

    def simulate(self, run: int, policy: Contender | OwnPolicy, *, log_plans: bool) -> Result:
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

    def rerun(self, run: int, policy: Contender) -> Result:
        """One replication in full. A name stands first for the study's own policy of that name."""
        if not isinstance(run, Integral) or not 0 <= run < SEEDS_PER_STUDY:
            raise InputError(f"run: must be a replication's number, counted from 0, not {run!r}")
        known = self.policies.get(policy, policy) if isinstance(policy, str) else policy
        return self.simulate(int(run), known, log_plans=True)

    def settings(self) -> dict[str, Any]:
        """All but the scenario, as plain data."""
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
        policies = {
            name: OwnPolicy(text) if "#" in text else text
            for name, text in settings["policies"].items()
        }
        return cls(scenario, **{**settings, "policies": policies})
