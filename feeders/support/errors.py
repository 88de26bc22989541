"""The two errors that restoresim raises, each with a message fit to show a user."""


class InputError(ValueError):
    """Bad input. The message names the file, the place in it and the cause.

    It is a `ValueError`.
    """


class RunError(RuntimeError):
    """A run on valid input that could not be completed.

    It is a `RuntimeError`. A solver that fails or times out during a simulation does not raise it:
    the run goes on from a safe state, and `summary["solver_failures"]` counts the failure.
    """
