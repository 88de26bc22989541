"""Tables that can be pasted into the docs."""

from collections.abc import Iterable
from pathlib import Path


def markdown_table(headers: Iterable[str], rows: Iterable[Iterable[object]]) -> str:
    """Return a Markdown table, with the first column aligned left and the figures right."""
    headers = list(headers)
    rule = ["---", *["--:"] * (len(headers) - 1)]
    return "\n".join(f"| {' | '.join(map(str, row))} |" for row in [headers, rule, *rows])


def publish_page(page: str, file: Path) -> None:
    """Print a page of results, and write it to a file whose folder need not exist yet."""
    file.parent.mkdir(parents=True, exist_ok=True)
    file.write_text(page.rstrip("\n") + "\n", encoding="utf-8")
    print(page, flush=True)
