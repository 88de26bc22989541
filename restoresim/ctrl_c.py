"""Recognition of a Ctrl-C that Numba or SimPy has wrapped in an error of its own."""


def interrupted(error: BaseException | None) -> bool:
    """Return whether an error was caused by Ctrl-C, and so must not count as a failure."""
    if error is None:
        return False
    return isinstance(error, KeyboardInterrupt) or interrupted(error.__cause__)
