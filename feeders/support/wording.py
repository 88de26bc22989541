"""Lists of names in messages."""

from collections.abc import Sequence


def listed(names: Sequence[str], most: int = 8) -> str:
    """Return names with commas between them, cutting a long list to `most` and a count."""
    if len(names) <= most + 1:
        return ", ".join(names)
    return f"{', '.join(names[:most])} and {len(names) - most:,} more"
