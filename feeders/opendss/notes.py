"""What an import approximated or ignored, gathered by kind so that it stays short."""

from feeders.support.notes import WARNING, warning
from feeders.support.wording import listed

_EXAMPLES = 3


class Notes:
    def __init__(self) -> None:
        self._items: dict[str, dict[str, None]] = {}

    def add(self, message: str, *items: str) -> None:
        """Record `message` once, however many items it comes to apply to."""
        self._items.setdefault(message, {}).update(dict.fromkeys(items))

    def warn(self, message: str, *items: str) -> None:
        """As `add`, where data was lost or the result may be wrong."""
        self.add(warning(message), *items)

    def sentences(self) -> tuple[str, ...]:
        """Warnings come last, where a terminal leaves them in view."""
        messages = sorted(self._items, key=lambda message: message.startswith(WARNING))
        return tuple(_sentence(message, list(self._items[message])) for message in messages)


def _sentence(message: str, items: list[str]) -> str:
    if not items:
        return f"{message}."
    return f"{message}: {listed(items, _EXAMPLES)}."
