"""The dispatch policies, which decide from what is known where the crews go."""

from typing import Protocol, runtime_checkable

from optimizer.snapshot import Snapshot
from optimizer.state.routes import Routes


@runtime_checkable
class Policy(Protocol):
    """A rule for dispatching crews: any object with a `plan` method.

    Pass one as `policy` to `simulate`, `plan`, `replan` or `compare`. Each run gets its own copy
    of the object, so it can keep state. A `name` attribute labels its results.
    """

    def plan(self, snapshot: Snapshot) -> Routes:
        """Return the route of each crew, at hour 0 and again at every replanning.

        Parameters
        ----------
        snapshot
            All that the control room knows at this moment.

        Returns
        -------
        Routes
            By crew name, the sites to visit after the one that the crew is at or driving to.
            Reloads are added where a truck would run short. Jobs that are left out wait for a
            later replanning.
        """
