"""Make the manual's pictures: the top of a report, and the figures of the tutorial.

`--out docs/images` renews those of the manual. With `--curve`, it draws only the restoration
curve of a stored result, as `city.png`.
"""

import argparse
import contextlib
import re
import tempfile
from pathlib import Path
from typing import Any

from playwright.sync_api import Browser

import restoresim
from experiments.chromium import headless, photograph

WIDTH_PX = 1280
HEIGHT_PX = 850
TUTORIAL = Path(__file__).parents[1] / "docs" / "tutorial.md"


def photograph_report(browser: Browser, result: restoresim.Result, hour: float, file: Path) -> None:
    """Save a picture of the top of the result's report, with its player at this hour."""
    with tempfile.TemporaryDirectory() as scratch:
        html = result.save(Path(scratch, "run")) / "report.html"
        page = browser.new_page(viewport={"width": WIDTH_PX, "height": HEIGHT_PX}, offline=True)
        page.goto(html.as_uri())
        page.wait_for_selector("#player[data-shown]")
        page.locator("#time").fill(f"{hour:g}")
        page.wait_for_selector(f"#player[data-shown='{hour:g}']")
        page.locator("#time").blur()
        height = page.evaluate("document.querySelector('.cards').offsetTop")
        page.screenshot(
            path=file, full_page=True, clip={"x": 0, "y": 0, "width": WIDTH_PX, "height": height}
        )


def tutorial_study(first: restoresim.Result) -> restoresim.Comparison:
    """Run the tutorial's own Python from its first result, and return the study that it makes."""
    examples = re.findall(r"```python\n(.*?)```", TUTORIAL.read_text("utf-8"), re.DOTALL)
    names: dict[str, Any] = {"__name__": "__main__"}
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        first.save("first")
        exec("\n".join(examples), names)
    return names["study"]


def main() -> None:
    """Write the pictures that the command line asks for."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="only the report, of the demo feeder")
    parser.add_argument("--hour", type=float, default=1.25, help="the moment shown")
    parser.add_argument("--curve", type=Path, metavar="FOLDER", help="a result, for city.png")
    parser.add_argument("--out", type=Path, default=Path("results/pictures"))
    args = parser.parse_args()
    with headless() as browser:
        if args.curve:
            curve = restoresim.load_result(args.curve).figures.load_served()
            photograph(browser, curve, args.out / "city.png")
            return
        result = restoresim.simulate("demo" if args.quick else "ieee123")
        photograph_report(browser, result, args.hour, args.out / "report.png")
        if not args.quick:
            differences = tutorial_study(result).figures.differences()
            photograph(browser, result.figures.gantt(), args.out / "tutorial-crews.png", 520)
            photograph(browser, result.figures.load_served(), args.out / "tutorial-load.png")
            photograph(browser, differences, args.out / "tutorial-study.png")


if __name__ == "__main__":
    main()
