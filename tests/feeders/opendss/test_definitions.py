import itertools

import pytest

from feeders.support.errors import InputError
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


@pytest.mark.parametrize(
    "again", ["New,Load.b,kw=2", "New object = Load.b kw=2", "New Load.b// again\n~ kw=2"]
)
def test_the_note_names_the_element_alone(tmp_path, again):
    found = imported(tmp_path, again)
    assert sum(found.network.loads[0].kw) == pytest.approx(2)
    assert "Defined twice, so the later values stand: Load.b." in found.notes


@pytest.mark.parametrize("again", ["New Circuit.tiny", "new object=circuit.other bus1=c"])
def test_a_second_circuit_without_clear_is_refused_at_its_line(tmp_path, again):
    with pytest.raises(InputError, match=r"Master\.dss, line 8: a second circuit"):
        imported(tmp_path, again)
