"""The words with which a row says which kind of work it is about."""

import re

from feeders.model.scenario import ACTIVITIES, ASSESS, CLEAR, REPAIR
from feeders.support.names import fold

_ANY_WORK = re.compile(rf"(?:to )?({'|'.join(a.name for a in ACTIVITIES)})(?:ment|ing)?")
_FINISHED_WORK = {
    ASSESS: re.compile(r"assessed|inspected|(assessment|inspection)( done| only)?"),
    CLEAR: re.compile(r"(trees? )?(cleared|clearing( done| only)?)|trees( done| only)?"),
    REPAIR: re.compile(r"repaired|fixed"),
}


def work_named(text: str) -> str | None:
    """Return the activity that a cell such as "to assess" or "clearing" names, if any."""
    named = _ANY_WORK.fullmatch(fold(text))
    return named[1] if named else None


def work_finished(text: str) -> str | None:
    """Return the activity that the detail of a finish names, which may also be "trees cleared"."""
    for activity, words in _FINISHED_WORK.items():
        if words.fullmatch(fold(text)):
            return activity.name
    return work_named(text)
