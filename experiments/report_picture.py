"""A picture of the top of report.html, or with `--curve` of a result's restoration curve.

`--out docs/images` renews those of the docs.
"""

import argparse
import tempfile
from pathlib import Path

from playwright.sync_api import Browser

import restoresim
from experiments.chromium import headless, photograph

WIDTH_PX, HEIGHT_PX = 1280, 850


def report(browser: Browser, result: restoresim.Result, hour: float, file: Path) -> None:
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


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="the demo feeder, not ieee123")
    parser.add_argument("--hour", type=float, default=1.25, help="the moment shown")
    parser.add_argument("--curve", type=Path, metavar="FOLDER", help="a result, for city.png")
    parser.add_argument("--out", type=Path, default=Path("results/report-picture"))
    args = parser.parse_args()
    file = args.out / ("city.png" if args.curve else "report.png")
    with headless() as browser:
        if args.curve:
            photograph(browser, restoresim.load_result(args.curve).figures.load_served(), file)
        else:
            result = restoresim.simulate("demo" if args.quick else "ieee123")
            report(browser, result, args.hour, file)
    print(file)


if __name__ == "__main__":
    main()
