"""The size of report.html, the time to make it, and the time between frames while it plays.

Measures the result folders given, or else a run of ieee123. Chromium draws without a GPU.
"""

import argparse
import time
from pathlib import Path

import numpy as np
from playwright.sync_api import Browser

import restoresim
from experiments.chromium import headless
from experiments.markdown import markdown_table, publish_page
from restoresim.report import render

HEADERS = ["Result", "Size (MB)", "Made in (s)", "Opens in (s)", "Median frame (ms)", "95% (ms)"]
# Presses Play, and notes each moment at which the map has been drawn anew.
PLAY = """seconds => new Promise(done => {
  const moments = [];
  new MutationObserver(() => moments.push(performance.now()))
    .observe(document.getElementById("player"), { attributeFilter: ["data-shown"] });
  document.getElementById("play").click();
  setTimeout(() => done(moments), 1000 * seconds);
})"""


def measure(browser: Browser, result: restoresim.Result, file: Path, seconds: float) -> list[str]:
    """Write a result's report, play it for so many seconds, and return the table's row."""
    started = time.perf_counter()
    file.write_text(render(result), encoding="utf-8")
    made = time.perf_counter()
    page = browser.new_page(viewport={"width": 1366, "height": 768}, offline=True)
    page.goto(file.resolve().as_uri())
    page.wait_for_selector("#player[data-shown]")
    opened = time.perf_counter()
    frame_ms = np.percentile(np.diff(page.evaluate(PLAY, seconds)), [50, 95])
    page.close()
    scenario = result.scenario
    return [
        f"{scenario.name}, {len(scenario.damage)} lines, {len(scenario.crews)} crews",
        f"{file.stat().st_size / 1e6:.1f}",
        f"{made - started:.2f}",
        f"{opened - made:.1f}",
        *(f"{ms:.0f}" for ms in frame_ms),
    ]


def main() -> None:
    """Measure each result's report, and write the table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="*", type=Path, help="result folders")
    parser.add_argument("--quick", action="store_true", help="the demo feeder, played briefly")
    parser.add_argument("--out", type=Path, default=Path("results/report-benchmark"))
    args = parser.parse_args()
    args.out.mkdir(parents=True, exist_ok=True)
    results = [restoresim.load_result(folder) for folder in args.folders]
    results = results or [restoresim.simulate("demo" if args.quick else "ieee123")]
    with headless() as browser:
        rows = [
            measure(browser, result, args.out / f"report-{index}.html", 3 if args.quick else 20)
            for index, result in enumerate(results)
        ]
    publish_page(markdown_table(HEADERS, rows), args.out / "table.md")


if __name__ == "__main__":
    main()
