import csv
import datetime
import math

import numpy as np
import openpyxl
import pandas as pd
import pytest

from feeders.files.load import load_scenario
from feeders.support.errors import InputError
from feeders.tables.table import Table, read_frame, write_table

CLEAN = "name,repair_hours\nSüd,2.5\n007,1200\n"
MEANING = [("Süd", 2.5), ("007", 1200)]


def read(path):
    table = Table(path, ("name", "repair_hours"))
    return [(row.text("name"), row.number("repair_hours")) for row in table]


def workbook(path, *sheets):
    book = openpyxl.Workbook()
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


@pytest.fixture
def path(tmp_path):
    return tmp_path / "table.csv"


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_any_common_encoding_reads_the_same(path, encoding):
    path.write_bytes(CLEAN.encode(encoding))
    assert read(path) == MEANING


def test_a_table_from_an_old_mac_reads_the_same(path):
    path.write_bytes(CLEAN.replace("\n", "\r").encode("mac_roman"))
    assert read(path) == MEANING


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("Équipe Noël", "cp1252"),
        ("Łódź Północ", "cp1250"),
        ("Бригада Север", "cp1251"),
        ("東京のチーム", "cp932"),
        ("北京抢修一队", "gb18030"),
        ("서울 복구반", "cp949"),
    ],
)
def test_a_code_page_is_guessed_and_the_guess_is_told(path, name, encoding):
    path.write_bytes(CLEAN.replace("Süd", name).encode(encoding))
    assert read(path)[0] == (name, 2.5)
    assert encoding in Table(path, ("name", "repair_hours")).notes[0]


@pytest.mark.parametrize(
    "text",
    [
        "name;repair_hours\r\nSüd;2,5\r\n007;1200\r\n",
        "sep=;\nname;repair_hours\nSüd;2,5\n007;1.200,0\n",
        "name\trepair_hours\rSüd\t2,5\r007\t1 200\r",
        'name,repair_hours\nSüd,"2,5"\n="007",1200',
        'name,repair_hours\nSüd,2.5\n007,"1,200"\n',
        "Storm of May; by name\n\n Name , Repair Hours \n,\nSüd\xa0, 2.5\n\n007,1.2e3\n,\n",
        ",REPAIR-HOURS,NAME,,\n0,2.5,Süd,,\n1,1200,007,,\n",
    ],
)
def test_a_table_as_people_save_it_reads_the_same(path, text):
    path.write_bytes(text.encode())
    assert read(path) == MEANING


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b'name,repair_hours\na,"1,200"\n', "row 2: .* could be thousands or decimals"),
        (b"name;repair_hours\na;2,5\nb;1.200\n", "row 3: .* could be thousands or decimals"),
        (b"Title\n\nname,repair_hours\n\na,soon\n", "row 5: repair_hours 'soon' is not a number"),
        ("name,repair_hours\nÄÖÜäöü,1\n".encode() + b"\xff,1", "row 3: is not text"),
        (b"name,repair_hours\na\0b,1\n", "row 2: holds a NUL"),
        (b"", "no header row"),
        (b"name\na\n", "no column 'repair_hours'"),
        (b"PK\x03\x04 cut short", "cannot be read as an Excel workbook"),
        (b"\xd0\xcf\x11\xe0", "Save it as .xlsx"),
        pytest.param(b"\n" * 600_000, "limit of 500,000 rows", id="too many rows"),
    ],
)
def test_what_cannot_be_read_for_sure_is_refused(path, data, cause):
    path.write_bytes(data)
    with pytest.raises(InputError, match=cause):
        read(path)


def test_an_oversized_file_is_refused(path):
    with path.open("wb") as file:
        file.truncate(51 * 10**6)
    with pytest.raises(InputError, match="limit of 50 MB"):
        read(path)


def test_a_workbook_is_read_from_the_sheet_that_has_the_table(tmp_path):
    table = [["Storm"], [], [None, "Name", "Repair hours"], *([None, *row] for row in MEANING)]
    assert read(workbook(tmp_path / "t.xlsx", [["Read me"]], table)) == MEANING


def test_a_formula_that_was_never_computed_is_not_taken_for_a_blank(tmp_path):
    path = workbook(tmp_path / "t.xlsx", [["name", "repair_hours"], ["a", "=1+1"]])
    with pytest.raises(InputError, match="'=1\\+1' is not a number"):
        read(path)


def test_a_line_that_excel_made_a_date_of_is_explained(tmp_path):
    rows = [["line", "repair_hours"], [datetime.date(2026, 7, 8), 2]]
    with pytest.raises(InputError, match=r"row 2: .* turns a name such as 7-8 into a date"):
        load_scenario("ieee123", damage=workbook(tmp_path / "damage.xlsx", rows))


def test_written_text_is_no_formula_and_comes_back_unchanged(path):
    names = ["=1+1", "+x", "-x", "@x", "'=x", "'plain", '="x"', "NA", "007", "", 'a,"b"', " =1"]
    values = [-0.1 - 0.2, math.nan, *(1 / n for n in range(3, len(names) + 1))]
    frame = pd.DataFrame({"name": names, "kw": values, "on": True})
    write_table(frame, path)
    with path.open(encoding="utf-8", newline="") as file:
        assert not [row for row in csv.reader(file) if row[0].strip().startswith(tuple("=+-@"))]
    back = read_frame(path, ["name"])
    pd.testing.assert_frame_equal(back, frame, check_exact=True)


def test_written_floats_come_back_exactly(path):
    values = np.random.default_rng(0).lognormal(sigma=10, size=5000)
    write_table([{"kw": value} for value in values], path)
    assert read_frame(path)["kw"].tolist() == values.tolist()
