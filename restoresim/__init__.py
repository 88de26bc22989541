"""Simulate the restoration of a storm-damaged power distribution feeder.

Names are imported on first use, so that `restoresim --help` does not wait for the solvers.
"""

from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

from restoresim.version import __version__

if TYPE_CHECKING:
    from agents.truth import Truth
    from feeders.checks.scenario import validate
    from feeders.errors import InputError, RunError
    from feeders.files.load import load_scenario
    from feeders.files.save import write_scenario
    from feeders.network import Branch, Bus, Capacitor, Generator, Load, Network, Solar, Storage
    from feeders.scenario import (
        Clock,
        ColdLoad,
        Costs,
        Crew,
        Damage,
        Depot,
        Limits,
        Noise,
        Resource,
        Scenario,
    )
    from feeders.storms.draw import draw_storm, failure_probability, wind_storm
    from feeders.travel import Junction, Road, RoadNetwork, StraightLine, TravelMatrix
    from optimizer.catalog import POLICIES
    from optimizer.field.crews import CrewStatus
    from optimizer.field.routes import Routes, Stop
    from optimizer.field.tasks import JobStatus
    from optimizer.options import Options
    from optimizer.policies import Policy
    from optimizer.snapshot import Snapshot
    from restoresim.api import operate, plan, simulate, write_model
    from restoresim.audit import AuditReport, check
    from restoresim.audit.ac import AcReport, check_ac
    from restoresim.demos import run_demo
    from restoresim.montecarlo import Comparison, compare, load_comparison
    from restoresim.result import Result, load_result
    from restoresim.results.estimates import estimate_restoration
    from restoresim.results.replay import snapshot_at
    from restoresim.scaffold import new_scenario

_EXPORTS = {
    "agents.truth": "Truth",
    "feeders.errors": "InputError RunError",
    "feeders.files.load": "load_scenario",
    "feeders.network": "Branch Bus Capacitor Generator Load Network Solar Storage",
    "feeders.files.save": "write_scenario",
    "feeders.scenario": "Clock ColdLoad Costs Crew Damage Depot Limits Noise Resource Scenario",
    "feeders.storms.draw": "draw_storm failure_probability wind_storm",
    "feeders.travel": "Junction Road RoadNetwork StraightLine TravelMatrix",
    "feeders.checks.scenario": "validate",
    "optimizer.options": "Options",
    "optimizer.catalog": "POLICIES",
    "optimizer.field.crews": "CrewStatus",
    "optimizer.field.routes": "Routes Stop",
    "optimizer.field.tasks": "JobStatus",
    "optimizer.policies": "Policy",
    "optimizer.snapshot": "Snapshot",
    "restoresim.audit.ac": "AcReport check_ac",
    "restoresim.api": "operate plan simulate write_model",
    "restoresim.results.replay": "snapshot_at",
    "restoresim.audit": "AuditReport check",
    "restoresim.demos": "run_demo",
    "restoresim.results.estimates": "estimate_restoration",
    "restoresim.montecarlo": "Comparison compare load_comparison",
    "restoresim.result": "Result load_result",
    "restoresim.scaffold": "new_scenario",
}
_HOME = {name: module for module, names in _EXPORTS.items() for name in names.split()}

if not TYPE_CHECKING:  # Hidden, or a type checker would accept any misspelt name.
    __all__ = sorted(_HOME)

    def __getattr__(name: str) -> object:
        if name not in _HOME:
            raise AttributeError(f"module 'restoresim' has no attribute {name!r}")
        globals()[name] = getattr(import_module(_HOME[name]), name)
        return globals()[name]

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]


def _refuse_shadowing() -> None:
    """Our other packages install under common names, which a user's own module can take."""
    ours = Path(__file__).resolve().parent.parent
    for package, module in (("agents", "truth"), ("optimizer", "options"), ("feeders", "zones")):
        spec = find_spec(package)
        if spec is None:
            raise ImportError(f"restoresim's package {package!r} is missing. Install it again.")
        places = [Path(place).resolve() for place in spec.submodule_search_locations or ()]
        if ours / package not in places and not any((p / f"{module}.py").exists() for p in places):
            raise ImportError(
                f"restoresim needs its own package {package!r}, but {spec.origin or places[0]} "
                "has that name and is found first. Rename it, or install restoresim in a "
                "virtual environment of its own."
            )


_refuse_shadowing()
