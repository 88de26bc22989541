import pytest

from restoresim.report.story import plan_changes
from tests import storybook


def test_a_change_says_what_was_learned_who_moved_and_what_it_saves():
    (change,) = plan_changes(storybook.result())
    assert str(change) == (
        "0.50 h: L1 found that repairing North takes 3\xa0h, not 1\xa0h. "
        "L1 gives up West. L2, which had no further job, takes West. "
        "Expected to save $840: $5,508 in all, not $6,348."
    )


@pytest.mark.parametrize(
    ("kept_cost", "words"),
    [(5008, "Expected to add $500"), (5508.2, "the same either way"), (None, "is now $5,508")],
)
def test_a_change_that_saves_nothing_is_not_called_a_saving(kept_cost, words):
    result = storybook.result()
    result.replans.loc[2, "kept_cost"] = kept_cost
    assert words in plan_changes(result)[0].outlook


def test_news_from_after_a_change_does_not_explain_it():
    result = storybook.result()
    result.events["time_h"] = 0.6
    assert plan_changes(result)[0].learned == ["No repair or clearing time was revised."]
