"""Parquet and Excel."""

import io
from datetime import datetime, time

import polars as pl
import pytest
import xlsxwriter

from fluewatch_connectors import SourceError
from tests.connectors.file.exports import iso, minute, open_source, samples, source_of, zipped

UTC_TIMES = pl.Series([minute(at) for at in range(4)])
LOCAL_TIMES = UTC_TIMES.dt.convert_time_zone("Europe/Berlin").dt.replace_time_zone(None)
VALUES = [1.5, None, float("nan"), float("inf")]


def parquet(folder, columns, **settings):
    pl.DataFrame(columns).write_parquet(folder / "export [1].parquet")
    return open_source(folder / "export [1].parquet", **settings)


@pytest.mark.parametrize(
    "times",
    [
        {"time": UTC_TIMES},
        {"time": UTC_TIMES.dt.convert_time_zone("Asia/Kolkata").dt.cast_time_unit("ns")},
        {"__index_level_0__": LOCAL_TIMES.dt.cast_time_unit("ms")},
        {"t_stamp": UTC_TIMES.dt.epoch("ms")},
        {"when": [iso(at) for at in range(4)]},
        {"date": LOCAL_TIMES.dt.date(), "time": LOCAL_TIMES.dt.time()},
    ],
    ids=["utc", "zoned", "local", "epoch", "text", "apart"],
)
def test_wide_parquet(tmp_path, times):
    others = {"^n$": [1, 2, 3, 4], "list": [[1]] * 4, "f32": pl.Series(VALUES, dtype=pl.Float32)}
    source = parquet(tmp_path, {"a": VALUES} | others | times)
    assert samples(source, "a") == samples(source, "f32") == [(0, 1.5), (2, None), (3, None)]
    assert samples(source, "^n$") == [(0, 1), (1, 2), (2, 3), (3, 4)]


def test_long_parquet(tmp_path):
    tags = pl.Series(list("aaab"), dtype=pl.Categorical)
    columns = {
        "time": UTC_TIMES,
        "tag": tags,
        "value": [1, None, 3, 4],
        "good": [True, True, False, True],
    }
    source = parquet(tmp_path, columns)
    assert (samples(source, "a"), samples(source, "b")) == (
        [(0, 1), (1, None), (2, None)],
        [(3, 4)],
    )


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"time": LOCAL_TIMES, "a": VALUES}, "set timezone"),
        ({"time": [minute(0), None, None, None], "a": range(4)}, "row 2: the row has no time"),
        ({"a": [1], "b": [2]}, "no column of times"),
        ({"time": UTC_TIMES[:0], "a": []}, "no rows"),
    ],
)
def test_parquet_that_cannot_be_used(tmp_path, columns, message):
    with pytest.raises(SourceError, match=message):
        samples(parquet(tmp_path, columns, timezone=None), "a")


def test_parquet_that_is_replaced(tmp_path):
    source = parquet(tmp_path, {"time": UTC_TIMES[:1], "a": [1]})
    samples(source, "a")
    parquet(tmp_path, {"a": [5, 6], "time": UTC_TIMES[:2]})
    assert samples(source, "a") == [(0, 5), (1, 6)]


def workbook(folder, sheets, **settings):
    with xlsxwriter.Workbook(folder / "export.xlsx") as book:
        formats = {datetime: "dd.mm.yy hh:mm", time: "hh:mm"}
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for row, cells in enumerate(rows, 1):
                for column, cell in enumerate(cells, 1):
                    style = book.add_format({"num_format": formats.get(type(cell), "0")})
                    sheet.write(row, column, cell, style, *(["#N/A"] if cell == "=NA()" else []))
    return open_source(folder / "export.xlsx", **settings)


def test_a_workbook_with_notes_errors_and_numbers_as_text(tmp_path):
    rows = [
        [at, value] for at, value in zip(LOCAL_TIMES, [1.234, "=NA()", None, "2,5"], strict=True)
    ]
    sheets = {
        "Notes": [["By", "me"], ["a", 1], ["b", 2]],
        "Data": [["Title"], ["Time", "a"], *rows],
    }
    assert samples(workbook(tmp_path, sheets), "a") == [(0, 1.234), (1, None), (3, 2.5)]


def test_a_workbook_with_date_and_time_apart(tmp_path):
    day = LOCAL_TIMES[0].replace(hour=0)
    rows = [["Date", "Time", "a"], [day, time(0, 0), 1], [day, time(13, 1), 2]]
    assert samples(workbook(tmp_path, {"Data": rows}), "a") == [(-780, 1), (1, 2)]


def test_a_merged_cell_counts_for_each_of_its_rows_also_within_an_archive(tmp_path):
    with xlsxwriter.Workbook(buffer := io.BytesIO()) as book:
        sheet = book.add_worksheet()
        sheet.write_row("B1", ["Time", "Tag", "Value"])
        sheet.merge_range("B2:B3", iso(0))
        sheet.write_column("C2", ["a", "b"])
        sheet.write_column("D2", [1, 2])
    for content in (buffer.getvalue(), zipped({"a.xlsx": buffer.getvalue()})):
        assert samples(source_of(tmp_path, content), "b") == [(0, 2)]


def test_sheets_continue_each_other_but_do_not_mix(tmp_path):
    def sheet(*minutes):
        return [["Time", "a"], *([iso(at), at] for at in minutes)]

    assert len(samples(workbook(tmp_path, {"1": sheet(0, 1), "2": sheet(2, 3)}), "a")) == 4
    rivals = {"Raw": sheet(0, 1, 2), "Means": sheet(1)}
    with pytest.raises(SourceError, match="set sheet"):
        samples(workbook(tmp_path, rivals), "a")
    assert samples(workbook(tmp_path, rivals, sheet="Means"), "a") == [(1, 1)]
    with pytest.raises(SourceError, match="did you mean 'Means'"):
        samples(workbook(tmp_path, rivals, sheet="Mean"), "a")
