"""The two ways in which a job ends badly, each with a message fit to show a user."""


class InputError(ValueError):
    """Bad input. The message names the file, the place in it and the cause."""


class RunError(RuntimeError):
    """A run on valid input that could not be completed."""
