import pytest

from feeders.files.repairs import finish_times, read_repairs
from feeders.support.errors import InputError


def test_times_are_keyed_as_the_damage_table_spells_its_lines(ieee123, tmp_path):
    reversed_names = ["-".join(reversed(d.line.split("-"))) for d in ieee123.damage]
    rows = "".join(f"{line};{hour},5\n" for hour, line in enumerate(reversed_names))
    (tmp_path / "repairs.csv").write_text("Line;Finish_h\n" + rows)
    expected = {damage.line: hour + 0.5 for hour, damage in enumerate(ieee123.damage)}
    assert read_repairs(tmp_path / "repairs.csv", ieee123) == expected


def test_a_finishing_time_with_a_colon_is_no_time_of_day(ieee123, tmp_path):
    rows = "".join(f"{damage.line},14:30\n" for damage in ieee123.damage)
    (tmp_path / "repairs.csv").write_text("line,finish_h\n" + rows)
    notes = []
    assert set(read_repairs(tmp_path / "repairs.csv", ieee123, notes).values()) == {14.5}
    assert notes[0].startswith("Warning: repairs.csv: finish_h was read as the time since")


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"7-8": -1}, "cannot be negative"),
        ({"7-8": 1e7}, "above the limit"),
        ({"7-8": "soon"}, "must be a number"),
        ({"8-7": 2}, "appears twice"),
        ({"1-2": 2}, "is not damaged"),
        ({"7-88": 2}, "unknown line"),
    ],
)
def test_a_bad_time_is_refused(ieee123, change, cause):
    with pytest.raises(InputError, match=cause):
        finish_times({damage.line: 1 for damage in ieee123.damage} | change, ieee123)


def test_a_line_left_out_is_named(ieee123):
    with pytest.raises(InputError, match="no finishing time for 7-8"):
        finish_times({damage.line: 1 for damage in ieee123.damage[1:]}, ieee123)
