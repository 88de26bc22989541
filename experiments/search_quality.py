"""The default search against one 50 times as long, on random storms of the 123-bus feeder."""

import argparse
from pathlib import Path

import restoresim
from experiments.markdown import markdown_table

HEADERS = ["Lines", "Storm seed", "Default ($)", "Time (s)", "Longer search ($)", "Excess", "Gap"]


def compare_efforts(storm: restoresim.Scenario, effort: float) -> tuple[str, ...]:
    """Plan a storm at this effort and at 50 times it, and return the last five cells of its row."""
    default = restoresim.plan(storm, effort=effort).summary
    longer = restoresim.plan(storm, effort=50 * effort, search_seed=1).summary
    return (
        f"{default['total_cost']:,.0f}",
        f"{default['wall_seconds']:.1f}",
        f"{longer['total_cost']:,.0f}",
        f"{default['total_cost'] / longer['total_cost'] - 1:.2%}",
        f"{default['gap']:.1%}",
    )


def main() -> None:
    """Compare the two searches on each storm, and write the table as it grows."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="one small storm, with little effort")
    parser.add_argument("--out", type=Path, default=Path("results/search-quality"))
    parser.add_argument("--storms", type=int, default=2, help="of each size")
    parser.add_argument("--seed", type=int, default=3000, help="lower ones were used for tuning")
    parser.add_argument("--lines", type=int, nargs="+", default=[15, 20, 25])
    arguments = parser.parse_args()
    sizes = [5] if arguments.quick else arguments.lines * arguments.storms
    effort = 0.1 if arguments.quick else 1.0

    arguments.out.mkdir(parents=True, exist_ok=True)
    feeder = restoresim.load_scenario("ieee123")
    rows = []
    for seed, lines in enumerate(sizes, arguments.seed):
        storm = restoresim.draw_storm(feeder, lines, seed)
        rows.append((lines, seed, *compare_efforts(storm, effort)))
        table = markdown_table(HEADERS, sorted(rows))
        (arguments.out / "search-quality.md").write_text(table + "\n", encoding="utf-8")
    print(table)


if __name__ == "__main__":
    main()
