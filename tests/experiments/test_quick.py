"""Each experiment's quick mode runs, and writes what the docs say it does."""

import importlib
import sys

import pytest


def run_quick(name, out, monkeypatch, *more):
    monkeypatch.setattr(sys, "argv", [name, "--quick", "--out", str(out), *more])
    importlib.import_module(f"experiments.{name}").main()
    return "".join(page.read_text(encoding="utf-8") for page in out.glob("*.md"))


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("speed", "Simulated run"),
        ("search_quality", "Longer search"),
        ("bound", "ieee123"),
        ("calibration", "90th percentile"),
        ("stability", "At the first replanning"),
        ("policy_study", "anticipate"),
        ("what_if", "the least crews.line"),
        ("look_ahead", "Steps of 20 minutes"),
        ("real_storm", "Against `ratio`"),
    ],
)
def test_an_experiment_writes_its_table(name, expected, tmp_path, monkeypatch):
    assert expected in run_quick(name, tmp_path, monkeypatch)


def test_the_ac_study_passes_on_the_13_bus_feeder(feeders_dir, tmp_path, monkeypatch):
    assert "| 13 | 2 of 2 |" in run_quick("ac_study", tmp_path, monkeypatch)
