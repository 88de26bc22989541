"""Seeded runs of the paper's case give the results that are recorded here."""

import pytest

import restoresim as rs

# The total cost and the hour of the last repair, with seed 1.
RECORDED = {
    "reoptimize": (227_680.64, 10.081576),
    "priority": (229_755.72, 9.420237),
    "priority-list": (253_730.36, 9.420237),
    "static": (227_680.64, 10.081576),
    "anticipate": (210_961.84, 9.420237),
    "hindsight": (204_144.92, 9.420237),
}


@pytest.mark.parametrize("policy", RECORDED)
def test_a_seeded_run_is_as_recorded(ieee123, policy):
    summary = rs.simulate(ieee123, policy, seed=1).summary
    assert (summary["total_cost"], summary["last_repair_h"]) == pytest.approx(RECORDED[policy])
