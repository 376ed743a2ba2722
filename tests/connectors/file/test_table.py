import gzip

import polars as pl
import pytest
import xlsxwriter

from fluewatch_connectors import SourceError
from fluewatch_connectors.file.cells.decoding import decode_text
from fluewatch_connectors.file.table import read_table
from fluewatch_connectors.file.values.numbers import parse_number, parse_numbers

TEXT = "Stoßofen – 20 °C\r\n"


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_text_is_the_same_in_every_encoding(encoding):
    assert decode_text(TEXT.encode(encoding)) == TEXT


def test_one_windows_byte_does_not_spoil_utf8():
    assert decode_text("Stoß ".encode() + b"\xb0C") == "Stoß °C"


@pytest.mark.parametrize(
    ("cell", "mark", "number"),
    [
        ("1,234.5", ".", 1234.5),
        ("1.234,5", ",", 1234.5),
        ("1\xa0234,5", ",", 1234.5),
        ("1'234.5", ".", 1234.5),
        ("1,23,456.5", ".", 123456.5),
        ("1.234", ",", 1234),
        ("−1,5E+02", ",", -150),
        ("12,5", ".", None),
        ("1.2.3", ",", None),
        ("about 5", ".", None),
        ("nan", ".", None),
    ],
)
def test_numbers(cell, mark, number):
    assert parse_number(cell, mark) == number
    assert parse_numbers(pl.Series([cell]), mark).to_list() == [number]


def test_a_number_that_can_be_read_two_ways_is_refused():
    assert parse_number("12,5", None) == 12.5
    with pytest.raises(ValueError, match=r"1\.234 or 1234"):
        parse_number("1,234", None)


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_rows_keep_their_line_numbers(tmp_path, pack):
    path = tmp_path / "streams"
    path.write_bytes(
        pack('Title\r\n\r\nname;cp\r\n"a;\nb"; 1,5\r\n;\r\n5" pipe;2'.encode("utf-16"))
    )
    table = read_table(path)
    assert table.rows == [
        (1, ["Title"]),
        (3, ["name", "cp"]),
        (4, ["a;\nb", "1,5"]),
        (7, ['5" pipe', "2"]),
    ]
    assert table.decimal == ","


def test_a_workbook_gives_its_row_numbers(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "streams.xlsx") as book:
        book.add_worksheet("empty")
        sheet = book.add_worksheet()
        sheet.write_row(2, 0, ["name", "cp"])
        sheet.write_row(3, 0, ["a", 1.234])
    table = read_table(tmp_path / "streams.xlsx")
    assert (table.rows, table.decimal) == ([(3, ["name", "cp"]), (4, ["a", "1.234"])], ".")


@pytest.mark.parametrize(
    ("content", "cause"),
    [(b"\n", "empty"), (bytes(range(1, 256)), "not CSV"), (b"a,b\n" * 2**22, "limit of 8 MiB")],
    ids=["empty", "binary", "large"],
)
def test_what_is_no_small_table_is_refused(tmp_path, content, cause):
    (tmp_path / "streams.csv").write_bytes(content)
    with pytest.raises(SourceError, match=cause):
        read_table(tmp_path / "streams.csv")


def test_an_unknown_encoding_is_refused(tmp_path):
    with pytest.raises(SourceError, match="unknown encoding 'rot13'"):
        read_table(tmp_path / "streams.csv", encoding="rot13")
