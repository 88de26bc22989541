"""What a crew can be sent to do, as whole numbers for compiled code.

An *errand* is a kind of work and its target, packed into one number. The target is a job for the
first five kinds, an edge of the switchboard for the next two, and then an offer and a depot.
"""

from optimizer.compiled import inner, kernel

PATROL, ASSESS, CLEAR, REPAIR, HELP, OPEN, CLOSE, SWITCHING_ORDER, LOAD = range(9)
"""The kinds of work. `SWITCHING_ORDER` is all the moves of one of the rule's offers."""
WORK_NAMED = {
    "patrol": PATROL,
    "assess": ASSESS,
    "clear": CLEAR,
    "repair": REPAIR,
    "help": HELP,
    "open": OPEN,
    "close": CLOSE,
}
"""The kind of work of each `Activity`, by its name."""

REPAIRED = REPAIR + 1
"""The stage of a job that has passed through the four before it. They are its tasks."""
WAIT = -1
"""The errand of a crew that is given nothing until there is news."""
LEAVE_WORK = -3
"""The errand of leaving the work in hand, to be dispatched afresh."""
HANDOVERS = -2
"""What a play pauses for in place of a crew, when it asks who should leave their work."""
_KINDS = 16


@kernel
def errand_of(work: int, target: int) -> int:
    """Return the errand of doing one kind of work at a job, an edge or a depot."""
    return target * _KINDS + work


@kernel
def work_and_target(errand: int) -> tuple[int, int]:
    """Return what an errand is made of."""
    return errand % _KINDS, errand // _KINDS


@inner
def is_move(work: int) -> bool:
    """Say whether a kind of work is to open or to close a switch."""
    return OPEN <= work <= CLOSE


@inner
def needs_isolation(work: int) -> bool:
    """Say whether a kind of work is to clear or to repair, which is done only on a dead line."""
    return CLEAR <= work <= REPAIR
