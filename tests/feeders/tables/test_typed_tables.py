"""Tables as an analyst types them: with units, totals, other words and several sheets."""

import datetime
import zipfile
from dataclasses import replace

import openpyxl
import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904, CALENDAR_WINDOWS_1900

from feeders.files.load import load_scenario
from feeders.files.save import write_scenario
from feeders.model.scenario import Resource
from feeders.model.travel import TravelMatrix
from feeders.support.errors import InputError

HEADER = "line,repair_hours,clearing_hours\n"
ROWS = "trunk,2.5,0\nspur,1.5,0.75\n"
JOBS = [("trunk", 2.5, 0), ("spur", 1.5, 0.75)]


def jobs(scenario):
    return [(d.line, d.repair_hours, d.clearing_hours) for d in scenario.damage]


def warnings(scenario):
    return [note for note in scenario.notes if note.startswith("Warning:")]


def with_table(village, name, text):
    village.write(f"{name}.csv", text)
    return load_scenario(village.folder)


def damage_book(village, **sheets):
    (village.folder / "damage.csv").unlink()
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in [HEADER.strip().split(","), *rows]:
            sheet.append(row)
    return book


def with_book(village, book):
    book.save(village.folder / "damage.xlsx")
    return load_scenario(village.folder)


@pytest.mark.parametrize(
    "text",
    [
        HEADER + "trunk,2:30,-\nspur,1h30,45 min\n",
        "line,repair_hours,clearing_minutes\ntrunk,2.5,0\nspur,1.5,45\n",
        "Line ID;Repair (min);Vegetation [h]\ntrunk;150;\nspur;1,5 h;0,75\n",
        "line,Est. repair time in hrs,TreeClearingMinutes\ntrunk,2.5,0\nspur,1.5,45\n",
        "line,Repair times,Trees\ntrunk,2:30,0\nspur,90 min,45 min\n",
        "line,repair_hours (h),Clearing (hh:mm)\ntrunk,2.5,0:00\nspur,1.5,0:45\n",
        "line,Repair,Clearing\n-,(min),[h]\ntrunk,150,0\nspur,90,0.75\n",
        HEADER + ",h,h\n" + ROWS,
        "```csv\n" + HEADER + ",-,-\n" + ROWS + "```\n",
        HEADER + ROWS + "\nTOTAL:,4:00,0.75\n",
        HEADER + "trunk,2.5,0\nSubtotal,2.5\nspur,1.5,0.75\nSubtotal,1.5\nGrand total,4\n",
        HEADER + "trunk,2.5,0\n" + HEADER + "spur,1.5,0.75\n",
        "line,repair_hours,clearing_hours,Remarks\n" + ROWS,
        "," + HEADER + "0,trunk,2.5,0\n1,spur,1.5,0.75\n",
    ],
)
def test_damage_as_it_is_typed_reads_the_same_with_no_warning(village, text):
    scenario = with_table(village, "damage", text)
    assert (jobs(scenario), warnings(scenario)) == (JOBS, [])


@pytest.mark.parametrize(
    ("text", "told"),
    [
        (HEADER + ROWS + "Total,9,0.75\n", "row 4: 'Total' was ignored, and is not the sum"),
        ("line,,repair_hours,clearing_hours\ntrunk,7,2.5\nspur,,1.5,0.75\n", "column 2 has no"),
        ("pole,3,0\n" + HEADER + ROWS, "row 1: is above the header"),
        (
            HEADER[:-1] + ",Repair (min)\ntrunk,2.5,0,9.5\nspur,1.5,0.75\n",
            "'Repair (min)' was ignored",
        ),
        (HEADER[:-1] + ",Trees\ntrunk,2.5,0,no\nspur,1.5,0.75,yes\n", "'Trees' was ignored"),
        (
            HEADER[:-1] + ',#\ntrunk,2.5,0\nspur,1.5,0.75,"oak\npole,3,0\n',
            "quotation mark in row 3",
        ),
    ],
)
def test_what_is_left_out_is_named_in_a_warning(village, text, told):
    scenario = with_table(village, "damage", text)
    (warning,) = warnings(scenario)
    assert jobs(scenario) == JOBS
    assert told in warning


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("damage", HEADER + ",min,h\n" + ROWS, "'min' in another row, but its heading says hours"),
        ("damage", HEADER + ",kW,h\n" + ROWS, "cannot be turned into hours"),
        ("damage", "line,Repair time\ntrunk,90\n", "would be read as hours"),
        ("damage", "line,repair_hours,clering_minutes\n" + ROWS, "mean 'clearing_minutes'"),
        ("damage", "line,Repair (h),Repair (min)\n" + ROWS, "twice, as 'Repair .h.' and"),
        ("damage", "line,Repair (min)\ntrunk,2:30\n", "row 2: .* could be hours or minutes"),
        ("damage", HEADER + "trunk,2-3 h\n", "row 2: repair_hours '2-3 h' is not a number"),
        ("loads", "bus,Usage\n2,90\n", "no load has any power.*'Usage'"),
        ("loads", "bus,kw_a\n2,90 kvar\n", "row 2: kw_a '90 kvar' is not a number in kw"),
        ("crews", "name,kind,depot\nA,line clearing,Süd\n", "unknown kind 'line clearing'"),
    ],
)
def test_what_is_in_doubt_is_refused(village, name, text, cause):
    with pytest.raises(InputError, match=f"{name}.csv.*{cause}"):
        with_table(village, name, text)


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        (
            "crews",
            {"name,kind": "Crew,Type", ",tree,": ",Vegetation crew,", ",0,1": ",0,1\nTotal,,,12"},
        ),
        ("depots", {"pole,": "Pole (pcs),", "wire\n": "wire\n,,pcs,ea\n", "10.5": "10.5\nSum,,2"}),
        ("generators", {"kw_per_phase": "MW/phase", ",40,": ",0.04,", "32.5": "32.5 kVAr"}),
        ("priorities", {"4,": "4.0,"}),
        ("solar", {",kw,": ",Rating (W),", ",20,": ",20000,"}),
        ("storage", {"kwh": "Energy (MWh)", ",40,": ",0.04,", "0.95": "95%"}),
        ("storage", {"efficiency": "Efficiency (%)", "0.5,0.9": "0.5,90"}),
        ("capacitors", {"kvar_c": "Q phase C (Mvar)", "62.5": "0.0625"}),
        ("loads", {"kw_c": "Pc (MW)", "30,30,30": "30,30,0.03", ",20,": ",0.02,", "wye": "Y"}),
        ("branches", {"length_km": "Length (m)", "ABC,2,": "ABC,2000,", "4.5": "4.5 km"}),
        ("branches", {"from_bus,to_bus": "From,To", ",AC,": ",A-C,", ",no,": ",open,"}),
        ("buses", {"x,y": "X (m),Y", "2,0\n": "2000,0\n", ",2,4": ",2000,4", "0.24": "240 V"}),
        ("junctions", {"lon,lat": "Longitude,Latitude (°)"}),
        ("roads", {"hours": "Time (s)", "0.25": "900", ",30,": ",0.5 h,"}),
        ("profiles", {"\n8,": "\n08:00,", "irradiance_w_m2": "Irradiance (W/m²)"}),
    ],
)
def test_any_table_may_have_its_own_units_and_words(village, name, changes):
    expected = load_scenario(village.folder)
    text = (village.folder / f"{name}.csv").read_text(encoding="utf-8")
    for old, new in changes.items():
        assert old in text
        text = text.replace(old, new)
    scenario = with_table(village, name, text)
    assert (scenario, warnings(scenario)) == (expected, [])


def test_a_row_that_may_be_a_total_is_kept_with_a_warning(village):
    village.edit("generators.csv", "32.5", "32.5\nTotal,2,40,32.5")
    scenario = load_scenario(village.folder)
    assert len(scenario.network.generators) == 2
    assert "row 3: 'Total' was read like any other row" in warnings(scenario)[0]


def test_feet_and_miles_are_converted(village):
    village.edit("branches.csv", "length_km", "length_ft")
    village.edit("branches.csv", "ABC,2,", "ABC,10560,")
    village.edit("configurations.csv", "r_ohm_per_km", "R (Ω/mile)")
    trunk = load_scenario(village.folder).network.branch["trunk"]
    assert (trunk.length_km, trunk.r_ohm[0][0]) == pytest.approx((3.218688, 1))


def test_a_loads_total_is_shared_among_its_phases(village):
    scenario = with_table(
        village, "loads", "bus,P (kW),Q (kvar)\n2,240,60\n3,10,0\n4,5,1\nTotal,255"
    )
    loads = scenario.network.loads
    assert [load.kw for load in loads] == [(80, 80, 80), (5, 0, 5), (5, 0, 0)]
    assert loads[0].kvar == (20, 20, 20)
    assert warnings(scenario) == [
        "Warning: loads.csv: each load's total was shared evenly among its phases."
    ]


def test_a_loads_own_phases_come_before_an_even_share(village):
    text = "bus,phase,MW,kw_a,kvar\n2,B,0.1,,\n3,,9,7,2\n4,,,1,\n"
    scenario = with_table(village, "loads", text)
    on_b, on_a, _ = scenario.network.loads
    assert (on_b.kw, on_a.kw, on_a.kvar) == ((0, 100, 0), (7, 0, 0), (2, 0, 0))
    assert "kw was ignored where it is not the sum" in warnings(scenario)[0]


@pytest.mark.parametrize("epoch", [CALENDAR_WINDOWS_1900, CALENDAR_MAC_1904])
@pytest.mark.parametrize(
    ("value", "shown_as", "hours"),
    [
        (datetime.time(2, 30), "h:mm", 2.5),
        (datetime.timedelta(hours=26, minutes=30), "[h]:mm:ss", 26.5),
        (26.5 / 24, "h:mm", 26.5),
        (1, "h:mm", 24),
        (90, '0" min"', 1.5),
    ],
)
def test_an_excel_time_is_its_hours(village, epoch, value, shown_as, hours):
    book = damage_book(village, damage=[["trunk", value]])
    book.epoch = epoch
    book["damage"]["B2"].number_format = shown_as
    assert jobs(with_book(village, book)) == [("trunk", hours, 0)]


@pytest.mark.parametrize(
    ("sheets", "unread"),
    [
        ({"Template": [], "damage": JOBS}, None),
        ({"Template": [], "May": JOBS}, None),
        ({"Example": [("spur", 9)], "Damage": JOBS}, "Example"),
        ({"North": JOBS, "South": [("spur", 9)]}, "South"),
    ],
)
def test_the_right_sheet_is_read_and_other_filled_ones_are_named(village, sheets, unread):
    scenario = with_book(village, damage_book(village, **sheets))
    assert jobs(scenario) == JOBS
    told = [note.partition("and not ")[2] for note in warnings(scenario)]
    assert told == ([f"{unread!r}."] if unread else [])


def test_a_hidden_sheet_is_named_and_not_read(village):
    book = damage_book(village, damage=[("spur", 9)], May=JOBS)
    book["damage"].sheet_state = "hidden"
    scenario = with_book(village, book)
    assert jobs(scenario) == JOBS
    assert warnings(scenario)[0].endswith("and not 'damage'.")


def test_a_formula_that_gave_empty_text_is_an_empty_cell(village, tmp_path):
    damage_book(village, damage=[["trunk", 2.5, '=IF(B2>3,1,"")']]).save(tmp_path / "raw.xlsx")
    # openpyxl computes nothing, so mark the cell as Excel does once it has.
    with (
        zipfile.ZipFile(tmp_path / "raw.xlsx") as raw,
        zipfile.ZipFile(village.folder / "damage.xlsx", "w") as computed,
    ):
        for name in raw.namelist():
            computed.writestr(name, raw.read(name).replace(b'<c r="C2"', b'<c r="C2" t="str"'))
    assert jobs(load_scenario(village.folder)) == [("trunk", 2.5, 0)]


@pytest.mark.parametrize("name", ["Total", "minutes", "Repair", "clearing_minutes", "h", "kw"])
def test_a_name_that_looks_like_a_total_or_a_unit_is_still_a_name(village, tmp_path, name):
    old = load_scenario(village.folder)
    times_h = tuple(tuple(float(a != b) for a in range(4)) for b in range(4))
    scenario = replace(
        old,
        damage=(replace(old.damage[0], line=name), old.damage[1]),
        crews=(replace(old.crews[0], name=name), old.crews[1]),
        resources=(Resource(name, 4), old.resources[1]),
        travel=TravelMatrix((name, "Ticket 7", "Süd", "Sum"), times_h),
    )
    write_scenario(scenario, tmp_path / "copy")
    back = load_scenario(tmp_path / "copy")
    assert (back, back.notes) == (scenario, scenario.notes)


def test_a_cell_that_excel_shows_as_a_percentage_is_divided_once(village):
    (village.folder / "profiles.csv").unlink()
    book = openpyxl.Workbook()
    book.active.append(["hour", "Demand (%)"])
    for hour in range(24):
        book.active.append([hour, 0.8])
        book.active.cell(hour + 2, 2).number_format = "0%"
    book.save(village.folder / "profiles.xlsx")
    assert load_scenario(village.folder).demand_factor == (0.8,) * 24


@pytest.mark.parametrize(
    "text, words",
    [
        ("All times in minutes\n" + HEADER + ROWS, "the title says minutes"),
        ("line,repair_hours,Clearance (m)\ntrunk,2,6\n", "Clearance"),
        ("line,Repair (h:mm)\ntrunk,2.30\n", "write it as 2:30"),
    ],
)
def test_a_doubtful_unit_is_named(village, text, words):
    try:
        told = warnings(with_table(village, "damage", text))
    except InputError as error:
        told = [str(error)]
    assert any(words in message for message in told)


def test_the_rating_of_a_load_is_not_its_power(village):
    before = load_scenario(village.folder).network.loads
    header, *rows = (village.folder / "loads.csv").read_text("utf-8").splitlines()
    text = "\n".join([f"{header},Capacity (kW),kVA", *(f"{row},500,600" for row in rows)])
    scenario = with_table(village, "loads", text)
    assert scenario.network.loads == before
    assert len(warnings(scenario)) == 2
