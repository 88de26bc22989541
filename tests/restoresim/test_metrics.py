from dataclasses import replace

import pytest

import restoresim as rs
from tests.cases import line, load, network, scenario, switch


@pytest.fixture(scope="module")
def off_twice():
    """A hybrid site is off in the two dark hours 0 and 2, and its neighbour for all four."""
    sun = tuple(1000.0 * (hour in (9, 11)) for hour in range(24))
    net = network(
        [switch("s", "a"), line("a", "b")],
        [replace(load("a", 10), customers=3), load("b", 10)],
        solar=[rs.Solar("PV", "a", "hybrid", 100.0, 100.0)],
    )
    return rs.simulate(scenario(net, {"a-b": 4.0}, irradiance_w_m2=sun), noise=False)


def test_caidi_is_by_interruption(off_twice):
    assert off_twice.summary["saidi_hours"] == pytest.approx((3 * 2 + 4) / 4)
    assert off_twice.summary["caidi_hours"] == pytest.approx((3 * 2 + 4) / (3 * 2 + 1))
    assert rs.check(off_twice).passed


@pytest.mark.parametrize("stored_format, passes", [(1, True), (2, False)])
def test_only_format_1_has_caidi_by_customer(off_twice, stored_format, passes):
    summary = off_twice.summary | {"format": stored_format, "caidi_hours": 2.5}
    assert rs.check(replace(off_twice, summary=summary)).passed is passes
