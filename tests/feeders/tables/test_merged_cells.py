"""A merged Excel cell stands for every cell that it covers."""

from pathlib import Path

import openpyxl
import pytest
from openpyxl.comments import Comment

from feeders.files.load import load_scenario
from feeders.support.errors import InputError
from feeders.tables.table import Table

INPUTS = Path(__file__).parents[2] / "inputs"
LOADS = (("bus",), ("kw_a", "kw_b", "kw_c", "priority"))
DAMAGE = (("line", "repair_hours"), ("clearing_hours", "poles", "wire"))


def read(tmp_path, text, merged, columns):
    """The table in a workbook with these rows, whose cells are parted by commas."""
    book = openpyxl.Workbook()
    for line in text.split("\n"):
        book.active.append([cell or None for cell in line.split(",")])
    for cells in merged.split():
        book.active.merged_cells.add(cells)
    book.save(tmp_path / "table.xlsx")
    return Table(tmp_path / "table.xlsx", *columns)


def test_a_merged_shift_is_each_crew_s():
    crews = load_scenario(INPUTS / "merged-cells").crews
    assert [crew.shift_hours for crew in crews] == [12, 12, 12]


@pytest.mark.parametrize(
    ("text", "merged"),
    [
        ("bus,kw_a,kw_b,kw_c\np,5,,\nq,5,5,5\nr,7", "B2:D2"),
        ("bus,kw_a,kw_b,kw_c\np,5,,\nq\nr,7", "B2:D3"),
        ("bus,kw_a,kw_b,kw_c\np,5,9,9\nq,9,9,9\nr,7", "B2:D3"),
        ("Loads in 2027\nbus,kw_a,kw_b,kw_c\np,5,5,5\nq,5,5,5\nr,7", "A1:D1"),
        ("bus,kW\n,a,b,c\np,5,5,5\nq,5,5,5\nr,7", "A1:A2 B1:D1"),
        ("bus,kW\n,a,b,c\np,5,5,5\nq,5,5,5\nr,7", "B1:D1"),
        ("bus,Demand\n,kw_a,kw_b,kw_c\np,5,5,5\nq,5,5,5\nr,7", "A1:A2 B1:D1"),
        (",kW\nbus,a,b,c\np,5,5,5\nq,5,5,5\nr,7", "B1:D1"),
        ("bus,kw_a,kw_b,kw_c\n\np,5,5,5\nq,5,5,5\nr,7", "A1:A2 B1:B2 C1:C2 D1:D2"),
        ("bus,,kw_a,kw_b,kw_c\np,,5,5,5\nq,,5,5,5\nr,,7", "A1:B1 A2:B2 A3:B3 A4:B4"),
        ("bus,kw_a,kw_b,kw_c\np,5,5,5\n\nq,5,5,5\nr,7", "A2:A3 B2:B3 C2:C3 D2:D3"),
        ("bus,kw_a,kw_b,kw_c,#note\np,5,,,x\n,,,,y\nq,5,5,5\nr,7", "A2:A3 B2:D3"),
    ],
)
def test_merged_cells_read_as_the_plain_table(tmp_path, text, merged):
    table = read(tmp_path, text, merged, LOADS)
    loads = {row.text("bus"): [row.number(f"kw_{p}", 0) for p in "abc"] for row in table}
    assert loads == {"p": [5, 5, 5], "q": [5, 5, 5], "r": [7, 0, 0]}
    assert len(table.rows) == 3
    assert not [note for note in table.notes if note.startswith("Warning:")]


@pytest.mark.parametrize(
    ("text", "merged"),
    [
        ("line,Minutes,,Parts\n,repair,clearing,poles,wire\nL7,90,30,1,2", "A1:A2 B1:C1 D1:E1"),
        ("line,repair,clearing,poles,wire\n,min,min\nL7,90,30,1,2", "A1:A2 D1:D2 E1:E2"),
        ("line,repair,clearing,poles,wire\n,min\nL7,90,30,1,2", "A1:A2 B2:C2"),
    ],
)
def test_a_header_of_two_rows_keeps_its_units(tmp_path, text, merged):
    (row,) = read(tmp_path, text, merged, DAMAGE)
    assert [row.number(column) for column in ("repair_hours", *DAMAGE[1])] == [1.5, 0.5, 1, 2]


def test_a_text_merged_across_the_table_is_quoted_and_is_no_record(tmp_path):
    table = read(tmp_path, "line,repair_hours\nNorth district\nL7,2", "A2:B2", DAMAGE)
    assert [row.cells for row in table] == [{"line": "L7", "repair_hours": "2"}]
    assert "row 2: 'North district' is merged across the table" in table.notes[0]


def test_a_total_s_label_may_be_merged_across(tmp_path):
    text = "line,#crew,poles,repair_hours\nL7,a,1,2\nTotal,,,2"
    table = read(tmp_path, text, "A3:C3", DAMAGE)
    assert table.rows[-1].cells == {"line": "Total", "repair_hours": "2"}


def test_a_merge_may_run_far_past_the_table(tmp_path):
    book = openpyxl.Workbook()
    for cells in (["bus", "priority"], ["p", 3], ["q"]):
        book.active.append(cells)
    book.active.merged_cells.ranges.add(openpyxl.worksheet.cell_range.CellRange("B2:XFD1048576"))
    book.save(tmp_path / "loads.xlsx")
    assert [row.number("priority") for row in Table(tmp_path / "loads.xlsx", *LOADS)] == [3, 3]


@pytest.mark.parametrize(
    ("text", "merged"),
    [
        ("bus,Phase A,,Phase B\n,kW,kvar,kW,kvar\np,1,2,3,4", "A1:A2 B1:C1 D1:E1"),
        ("bus,A,,B\n,kW,kvar,kW,kvar\np,1,2,3,4", "B1:C1 D1:E1"),
        ("bus,Load\n,kW,,kvar\n,a,b,a,b\np,1,3,2,4", "A1:A3 B1:E1 B2:C2 D2:E2"),
    ],
)
def test_a_lower_row_of_the_header_may_hold_the_units(tmp_path, text, merged):
    columns = ("kw_a", "kvar_a", "kw_b", "kvar_b")
    (row,) = read(tmp_path, text, merged, (("bus",), (*columns, "kw", "kvar")))
    assert [row.number(column) for column in columns] == [1, 2, 3, 4]


@pytest.mark.parametrize("group", ["Position (m)", "Position in metres", "m"])
def test_a_unit_above_a_group_of_columns_is_theirs(tmp_path, group):
    text = f"name,{group}\n,x,y\np,500,2000"
    (row,) = read(tmp_path, text, "A1:A2 B1:C1", (("name",), ("x", "y")))
    assert (row.number("x"), row.number("y")) == (0.5, 2)


def test_a_unit_above_a_heading_with_another_is_refused(tmp_path):
    with pytest.raises(InputError, match="'Minutes' in another row, but its heading says hours"):
        read(tmp_path, "line,Minutes\n,repair_hours,clearing_hours\nL7,90,30", "B1:C1", DAMAGE)


@pytest.mark.parametrize(
    ("text", "merged"),
    [
        ("name,,kind,,depot\nL1,,line,,Yard\nL2,,tree,,Yard", "A1:B1 C1:D1 E1:F1"),
        ("name,Phone,,kind,depot\nL1,home,work,line,Yard\nL2,,,tree,Yard", "B1:C1"),
    ],
)
def test_a_record_beneath_wide_headings_is_no_part_of_the_header(tmp_path, text, merged):
    table = read(tmp_path, text, merged, (("name", "kind", "depot"),))
    assert [row.text("name") for row in table] == ["L1", "L2"]


def test_comments_are_quoted_unless_their_column_is_set_aside(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["line", "repair_hours", "#seen by"])
    book.active.append(["L7", 2, "Ann"])
    thread = "[Threaded comment]\n\nYour version of Excel allows...\n\nComment:\n    Or is it L8?"
    for cell, text in {"A2": thread, "B2": "Ann:\nreally 6 h", "C2": "by phone"}.items():
        book.active[cell].comment = Comment(text, "Ann")
    book.save(tmp_path / "damage.xlsx")
    assert Table(tmp_path / "damage.xlsx", *DAMAGE).notes == [
        "Warning: damage.xlsx, cell A2: the comment 'Or is it L8?' was ignored.",
        "Warning: damage.xlsx, cell B2: the comment 'Ann: really 6 h' was ignored.",
    ]
