"""How hard the optimizer works, and with what."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Options:
    """Budgets count iterations and nodes unless a time limit is given, so that runs repeat."""

    solver: Literal["highs", "cbc", "gurobi"] = "highs"
    effort: float = 1.0
    """Multiplies the number of moves that the neighbourhood search tries."""
    search_seed: int = 0
    """Apart from the run's seed, which would give a policy a path to the truth."""
    time_limit: float | None = None
    """Seconds for a plan: a MILP policy's search, or the tightening of the lower bound."""
    grid_time_limit: float | None = None
    """Seconds for each solve of the operation model."""
    network: Literal["zone", "bus"] = "zone"
    """The detail of the network in the MILP policies and in `operate`."""
    lns_objective: Literal["cost", "priority"] = "cost"
    lns_start_seconds: float = 300.0
    lns_move_seconds: float = 120.0
    lns_replan_seconds: float = 900.0
    verbose: bool = False
    """Let the solver print its log."""
    change_cost: float = 0.0
    """Dollars that a new plan must save for each crew whose next stop it changes."""
    look_ahead: int = 10
    """The most periods that a grid step plans between its exact steps and the last repair."""
