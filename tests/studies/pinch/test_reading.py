import pytest
import xlsxwriter

from fluewatch.errors import InputError
from fluewatch.studies.pinch.reading import read_streams
from fluewatch.studies.pinch.streams import Stream

HEADER = "name,kind,supply_c,target_c,cp_kw_per_k,duty_kw,shift_k\n"
EXPECTED = [
    Stream("Öl", True, 200 + 273.15, 100 + 273.15, 250e3),
    Stream("Dampf", False, 150 + 273.15, 150 + 273.15, 1200.5e3, 2.5),
]


def read(tmp_path, text, encoding="utf-8"):
    path = tmp_path / "streams.csv"
    path.write_bytes(text.encode(encoding))
    return read_streams(path)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        HEADER + "Öl,,200,100,2.5,,\nDampf,cold,150,150,,1200.5,2.5\n",
        "Werk Süd;;;\r\n\r\nName;Supply (°C);Target (°C);CP (kW/K);Duty [kW];Kind;Shift K\r\n"
        "Öl;200;100;2,5;250\r\n;;;\r\nDampf;150;150;;1.200,5;COLD;2,5\r\n",
    ],
)
def test_a_file_as_people_save_it(tmp_path, text, encoding):
    assert read(tmp_path, text, encoding) == (EXPECTED, [])


def test_a_workbook_and_its_sheet(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "site.xlsx") as book:
        book.add_worksheet("Cover").write("A1", "Heat survey")
        sheet = book.add_worksheet("Streams")
        sheet.write_row("B3", HEADER.strip().split(","))
        sheet.write_row("B4", ["Öl", None, 200, 100, 2.5])
        sheet.write_row("B5", ["Dampf", "cold", 150, 150, None, 1200.5, 2.5])
    assert read_streams(tmp_path / "site.xlsx", "Streams") == (EXPECTED, [])


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("b,,90,90,,100,", "supply_c equals target_c, so it needs a kind"),
        ("b,hot,90,90,5,,", "an isothermal stream needs duty_kw"),
        ("b,,90,50,-2,,", "cp_kw_per_k is -2, and must be above zero"),
        ("b,,90,50,,0,", "duty_kw is 0, and must be above zero"),
        ("a,,90,50,2,,", "the name 'a' is already used on line 2"),
        ("b,cold,90,50,2,,", "it is marked cold, but it is cooled"),
        ("b,hto,90,50,2,,", "unknown kind 'hto'; did you mean 'hot'"),
        ("b,,90,50,2,100,", "duty_kw is 100, but cp_kw_per_k gives 80"),
        ("b,,90,50,,,", "it needs cp_kw_per_k or duty_kw"),
        ("b,,nan,50,2,,", "supply_c: 'nan' is not a number"),
        ("b,,90,-300,2,,", "target_c is -300, and must be from -273.15"),
        ("b,,90,50,2,,-5", "shift_k is -5, and must be from 0"),
        (",,90,50,2,,", "name is empty"),
        ("b,,90,50,2,5,,4", "more cells than the header has"),
    ],
)
def test_a_bad_row_is_named_by_its_line(tmp_path, line, cause):
    with pytest.raises(InputError, match=f"streams.csv, line 4: {cause}"):
        read(tmp_path, f"{HEADER}a,,20,80,1,,\n\n{line}\n")


def test_bad_rows_are_named_together_up_to_a_limit(tmp_path):
    with pytest.raises(InputError, match=r"(?s)line 2: .*line 11: .*\nand 5 more bad rows$"):
        read(tmp_path, HEADER + "a,,20,80,x\n" * 15)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (HEADER, "there are no streams"),
        ("name,supply_c,target_c\na,1,2\n", "needs these columns: cp_kw_per_k or duty_kw"),
        ("name,supply_c,target_c,duty_kw,shift\n", "column 'shift'; did you mean 'shift_k'"),
        ("name,supply_r,target_r,duty_kw\n", "column 'supply_r'; did you mean 'supply_c'"),
        ("name,supply_c,target_c,cp_kw_per_k,Duty (MBtu/h)\n", "has no unit that is known"),
        ("name,supply_c,target_c,duty_kw\n,°F,°F,kW\n", "'supply_c' has the unit '°F' below it"),
        ("name,supply_c,target_c,duty_kw\na,1,2,3\nb,,,3\n", "line 3: supply_c is empty"),
        ("name,supply_c,target_c,duty_kw,duty_kw\n", "the column duty_kw is there twice"),
        ("name;supply_c;target_c;duty_kw\na;1;2;1.500\n", "'1.500' may be 1.5 or 1500"),
    ],
)
def test_a_table_that_cannot_be_read_with_certainty_is_refused(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, text)


def test_a_column_that_is_not_read_is_named(tmp_path):
    _, notes = read(tmp_path, "name,supply_c,target_c,duty_kw,Area\na,1,2,3,mill\n")
    assert notes == ["The column 'Area' is not read."]


@pytest.mark.parametrize(
    "text",
    [
        "Name,Supply (°F),Target temp. (deg F),Duty (MW)\nOil,392,212,0.25\n",
        "Name,Supply,Target,CP\n-,°C,[K],kW/K\nOil,200,373.15,2.5\n",
        "name,supply_c,target_c,duty_kw\n,°C,°C,kW\nOil,\uff12\uff10\uff10,100,250\n",
        "name,supply_c,target_c,duty_kw\n,-,-,-\nOil,200,100,250\n",
        # 1 kW is 3412.142 Btu/h.
        "Name,Supply (°F),Target (°F),Duty (MMBtu/hr)\nOil,392,212,0.8530355\n",
        "Name,Supply (°F),Target (°F),CP (Btu/(h·°F))\nOil,392,212,4739.086\n",
    ],
)
def test_units_in_the_headings_or_in_a_row_below(tmp_path, text):
    (oil,), notes = read(tmp_path, text)
    assert (oil.supply_k, oil.target_k, oil.duty_w) == pytest.approx((473.15, 373.15, 250e3))
    assert notes == []


@pytest.mark.parametrize("total", ["Total,,,,2,80", "Sum:,,90,50,2", ",,,Total duty,,80"])
def test_a_row_of_totals_is_passed_over_but_not_a_stream_of_that_name(tmp_path, total):
    streams, notes = read(tmp_path, f"{HEADER}Total flue gas,,90,50,2\n{total}\n")
    assert [stream.name for stream in streams] == ["Total flue gas"]
    assert notes == ["Line 3 is a total, and is not read."]
