"""Numba and SimPy wrap a Ctrl-C in errors of their own, and it must not count as a failure."""


def interrupted(error: BaseException | None) -> bool:
    if error is None:
        return False
    return isinstance(error, KeyboardInterrupt) or interrupted(error.__cause__)
