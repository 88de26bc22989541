import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from restoresim.montecarlo.curve import Curve, shares_by_step

SHARES = st.lists(st.sampled_from([0.0, 0.00001, 0.33333, 1.0]), min_size=1, max_size=8)


@given(SHARES)
def test_a_curve_reads_like_its_list(shares):
    curve = Curve.of(shares)
    assert (list(curve), len(curve), curve[-1]) == (shares, len(shares), shares[-1])
    assert Curve.of_levels(*curve.levels()) == curve


def test_a_curve_keeps_only_its_changes():
    steps, shares = Curve.of([0.0] * 900 + [2 / 3] * 99 + [1.0]).levels()
    assert (steps.tolist(), shares.tolist()) == ([900, 99, 1], [0.0, 0.66667, 1.0])


@given(st.lists(SHARES, min_size=1, max_size=4))
def test_a_curve_that_has_ended_stays_as_it_ended(runs):
    padded = [np.pad(shares, (0, 10 - len(shares)), "edge") for shares in runs]
    by_step = list(shares_by_step([Curve.of(shares) for shares in runs], 10))
    assert np.array_equal(by_step, np.transpose(padded))
