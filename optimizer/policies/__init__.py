"""From what is known to where the crews go."""

from typing import Protocol, runtime_checkable

from optimizer.snapshot import Snapshot
from optimizer.state.routes import Routes


@runtime_checkable
class Policy(Protocol):
    def plan(self, snapshot: Snapshot) -> Routes:
        """Where each crew goes next. Called at time 0 and at every replanning."""
