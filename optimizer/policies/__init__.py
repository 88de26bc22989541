"""From what is known to where the crews go."""

from typing import Protocol, runtime_checkable

from optimizer.field.routes import Routes
from optimizer.snapshot import Snapshot


@runtime_checkable
class Policy(Protocol):
    def plan(self, snapshot: Snapshot) -> Routes:
        """Where each crew goes next. Called at time 0 and at every replanning."""
