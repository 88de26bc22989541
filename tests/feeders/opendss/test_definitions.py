import itertools

import pytest

from tests.dss_models import imported, noted

SPELLINGS = [
    "New Load.shop",
    "  NEW load.SHOP",
    'New "Load.Shop"',
    "New object=Load.shop",
    "New object = Load.shop,",
    "Ne Load.shop",
    "var @name=Load.shop\nNew @name",
]


@pytest.mark.parametrize(("first", "second"), list(itertools.product(SPELLINGS, repeat=2)))
def test_a_second_definition_replaces_the_first_however_either_is_written(tmp_path, first, second):
    found = imported(
        tmp_path, f"{first} bus1=b kw=60\nNew Load.other bus1=b kw=3\n{second} bus1=b kw=30"
    )
    assert sum(found.network.loads[0].kw) == pytest.approx(333)
    assert noted(found, "twice")


def test_a_model_that_allows_duplicates_keeps_them(tmp_path):
    found = imported(tmp_path, "Set AllowDuplicates=yes\n" + "New Load.shop bus1=b kw=30\n" * 2)
    assert sum(found.network.loads[0].kw) == pytest.approx(360)
    assert not noted(found, "twice")
