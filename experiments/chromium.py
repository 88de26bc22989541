"""Headless Chromium, kept off the network: the one on PATH, or $RESTORESIM_CHROMIUM."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import plotly.graph_objects as go
from playwright.sync_api import Browser, sync_playwright

MISSING = "no chromium on PATH or in $RESTORESIM_CHROMIUM"
OFFLINE_FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


def find_chromium() -> str | None:
    """Return the path of Chromium, or None if it is not installed."""
    on_path = filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome")))
    return os.environ.get("RESTORESIM_CHROMIUM") or next(on_path, None)


@contextmanager
def headless() -> Iterator[Browser]:
    """Start Chromium with no window, and close it afterwards."""
    if not (path := find_chromium()):
        raise SystemExit(MISSING)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=OFFLINE_FLAGS)


def photograph(browser: Browser, figure: go.Figure, file: Path, height_px: int = 340) -> None:
    """Save a picture of a figure, at the size of those in the manual."""
    page = browser.new_page(offline=True)
    sized = figure.update_layout(width=800, height=height_px)
    page.set_content(sized.to_html(config={"staticPlot": True}))
    page.wait_for_selector(".xtick")
    page.locator(".svg-container").screenshot(path=file)
