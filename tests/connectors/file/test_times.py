import random
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from fluewatch_connectors import SourceError
from tests.connectors.file.exports import EVER, open_source, samples, source_of

BERLIN = ZoneInfo("Europe/Berlin")
NIGHT = datetime(2025, 10, 25, 22, tzinfo=UTC)  # clocks go back three hours later


def times_of(folder, *cells, heading="time", **settings):
    text = f"{heading};a\n" + "".join(f"{cell};1\n" for cell in cells)
    times = source_of(folder, text, **settings).read(["a"], *EVER)["a"]["time"]
    return [time.replace(tzinfo=None).isoformat(" ") for time in times]


@pytest.mark.parametrize(
    "cell",
    [
        "2026-03-14T12:05:00Z",
        "2026-03-14 12:05Z",
        "2026-03-14T17:35:00+05:30",
        "2026-03-14 07:05:00.000 -0500",
        "2026-03-14 13:05:00+01",
        "2026-03-14T13:05:00.0000000+01:00",
        "2026-03-14T13:05+01:00[Europe/Berlin]",
        "2026-03-14 12:05:00 UTC",
        "2026-03-14 12:05:00 +0000 UTC",
        "2026-03-14 08:05:00 EDT",
        "2026-03-14 13:05:00,000",
        "2026/3/14 13:05",
        "2026年3月14日 13:05:00",
        "20260314T120500Z",
        "20260314 13:05:00",
        "20260314130500",
        "14.03.2026 13:05:00.0",
        "14.03.2026 13:05:00:000",
        "14.03.2026, 13:05 Uhr",
        "14.3.26 13:05",
        "14/03/2026 13.05.00",
        "14-03-2026 13:05",
        "13:05:00 14.03.2026",
        " 3/14/2026  1:05:00 PM ",
        "3/14/26 1:05pm",
        "03/14/2026 01:05:00\u202fp.m.",
        "14-Mar-26 13:05:00",
        "14MAR2026 13:05",
        "14. März 2026 13:05",
        "14-Mrz-26 13:05:00",
        "March 14, 2026 at 1:05 PM",
        "Mar 14, 2026, 1:05:00 PM",
        "Sat, 14 Mar 2026 12:05:00 GMT",
        "Sat Mar 14 13:05:00 CET 2026",
        "2026-03-14 오후 1:05:00",
        "2026/3/14 下午1:05",
        "14/3/2026 1:05:00 μμ",
        "2026-03-14 13:05-13:10",
        "14.03.2026 13:05 - 14:05",
        "2026-03-14T05:05-07:00",
        "1773489900",
        "1773489900.0",
        "1773489900000",
        "1,773,489,900,000",
        "1773489900000000",
        "1773489900000000000",
        "46095.545139",
        "46095,5451388889",
        "46095545138,8889",
    ],
)
def test_each_way_to_write_a_time(tmp_path, cell):
    assert times_of(tmp_path, cell) == ["2026-03-14 12:05:00"]


def test_spellings_may_change_from_row_to_row(tmp_path):
    cells = "31.01.2026 23:59:59,5", "31.01.2026 24:00", "01.02.2026 0:30", "02.02.2026"
    assert times_of(tmp_path, *cells, timezone="UTC") == [
        "2026-01-31 23:59:59.500000",
        "2026-02-01 00:00:00",
        "2026-02-01 00:30:00",
        "2026-02-02 00:00:00",
    ]


def test_noon_midnight_and_a_change_of_month(tmp_path):
    cells = "31-Jan-26 12:10 PM", "01-Feb-26 12:10 AM"
    assert times_of(tmp_path, *cells, timezone="UTC") == [
        "2026-01-31 12:10:00",
        "2026-02-01 00:10:00",
    ]


@pytest.mark.parametrize(
    ("heading", "utc"),
    [
        ("Time (UTC+1)", "11:00"),
        ("Time (UTC + 8)", "04:00"),
        ("Time GMT−5", "17:00"),
        ("Time (UTC+5.5)", "06:30"),
        ("Time [+05:30]", "06:30"),
        ("TimestampUTC", "12:00"),
        ("utctime", "12:00"),
        ("time_utc", "12:00"),
        ("Time (America/Chicago)", "17:00"),
        ("time (america/new york)", "16:00"),
        ("Time (Z)", "12:00"),
        ("Date/Time", "10:00"),
        ("Outcome time", "10:00"),
        ("Time (CET)", "10:00"),
    ],
)
def test_a_heading_may_give_the_zone(tmp_path, heading, utc):
    assert times_of(tmp_path, "2026-07-01 12:00", heading=heading) == [f"2026-07-01 {utc}:00"]


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("Time", ["06.00.00", "13.00.00"]),
        ("Klo", ["6.00.00", "13.00.00"]),
        ("Time", ["6.00", "13.00"]),
        ("Time", ["060000", "130000"]),
        ("Time", ["60000", "130000"]),
        ("Time", ["0600", "1300"]),
        ("Hour", ["6", "13"]),
        ("Stunde", ["06-07", "13-14"]),
        ("Hour;Minute", ["6;0", "13;0"]),
        ("Time", ["오전 6:00:00", "오후 1:00:00"]),
        ("Time;Half", ["6:00;上午", "1:00;下午"]),
        ("時刻", ["6時00分", "13時00分00秒"]),
        ("Period", ["06:00-07:00", "13:00-14:00"]),
    ],
)
@pytest.mark.parametrize("date", ["14.03.2026", "20260314", "46095", "2026-03-14 00:00:00"])
def test_each_way_to_write_a_time_of_day_beside_the_date(tmp_path, date, heading, cells):
    times = times_of(tmp_path, *(f"{date};{cell}" for cell in cells), heading=f"Date;{heading}")
    assert times == ["2026-03-14 05:00:00", "2026-03-14 12:00:00"]


def test_milliseconds_in_a_column_of_their_own(tmp_path):
    times = times_of(tmp_path, "2026-03-14 13:00:00;250", heading="Time;ms")
    assert times == ["2026-03-14 12:00:00.250000"]


def test_a_date_that_is_written_once_counts_across_blocks(tmp_path, small_blocks):
    times = [NIGHT - timedelta(minutes=at) for at in range(3000, 0, -2)]
    cells = [
        f"{time:%F;%R}" if time == times[0] or f"{time:%R}" == "00:00" else f"{time:;%R}"
        for time in times
    ]
    found = times_of(tmp_path, *cells, heading="Date;Time", timezone="UTC")
    assert found == [f"{time:%F %T}" for time in times]


def test_date_and_time_as_two_numbers(tmp_path):
    assert times_of(tmp_path, "46095;0.5", heading="Date;Time") == ["2026-03-14 11:00:00"]


@pytest.mark.parametrize(
    ("cell", "message", "settings", "expected"),
    [
        ("01/02/2026 12:00", "day and month", {"date_order": "mdy"}, "2026-01-02 11:00:00"),
        ("01/02/2026 12:00", "set date_order", {"date_order": "dmy"}, "2026-02-01 11:00:00"),
        ("26-03-14 12:00", "year, month and day", {"date_order": "ymd"}, "2026-03-14 11:00:00"),
        ("2026-03-29 02:30", "does not exist", {"timezone": "Etc/GMT-1"}, "2026-03-29 01:30:00"),
        ("2026-01-05 12:00 CST", "zone name", {"timezone": "Asia/Shanghai"}, "2026-01-05 04:00:00"),
    ],
)
def test_a_time_is_never_guessed(tmp_path, cell, message, settings, expected):
    with pytest.raises(SourceError, match=f"line 2: .*{message}"):
        times_of(tmp_path, cell)
    assert times_of(tmp_path, cell, **settings) == [expected]


def test_times_with_no_zone_need_one(tmp_path):
    with pytest.raises(SourceError, match="set timezone"):
        times_of(tmp_path, "2026-03-14 12:00", timezone=None)


def test_a_row_far_down_settles_day_and_month(tmp_path, small_blocks):
    days = [datetime(2026, 2, 1, tzinfo=UTC) + timedelta(hours=at) for at in range(13 * 24)]
    times = times_of(tmp_path, *(f"{day:%m/%d/%Y %H:%M}" for day in days), timezone="UTC")
    assert times == [f"{day:%Y-%m-%d %H:%M:%S}" for day in days]


def test_another_file_of_the_glob_settles_day_and_month(tmp_path):
    (tmp_path / "1.csv").write_text("time,a\n12/03/2026 13:00,1\n")
    (tmp_path / "2.csv").write_text("time,a\n14/03/2026 13:00,2\n")
    assert samples(open_source(tmp_path / "*.csv"), "a") == [(-2880, 1), (0, 2)]


@pytest.mark.parametrize("date", ["03/04/2026", "04/03/2026"])
def test_time_ms_settles_day_and_month(tmp_path, date):
    text = f"VarName;TimeString;VarValue;Validity;Time_ms\na;{date} 9:00:00;1;1;46085375000,0\n"
    assert source_of(tmp_path, text).extent(["a"]).first == datetime(2026, 3, 4, 8, tzinfo=UTC)


def local(minutes):
    return f"{(NIGHT + timedelta(minutes=minutes)).astimezone(BERLIN):%d.%m.%Y %H:%M}"


def night(minutes):
    return "time;a\n" + "".join(f"{local(at)};{at}\n" for at in minutes)


@pytest.mark.parametrize(
    "minutes",
    [
        range(360),
        range(359, -1, -1),
        range(0, 360, 60),
        range(150),
        range(200),
        range(150, 360),
        range(200, 360),
        [*range(300), *range(100, 360)],
        sorted(range(360), key=local),
    ],
    ids=[
        "rising",
        "falling",
        "hourly",
        "ends in the first pass",
        "ends in the second",
        "starts in the first",
        "starts in the second",
        "overlapping",
        "sorted by local time",
    ],
)
def test_row_order_tells_the_repeated_hour_apart(tmp_path, small_blocks, minutes):
    source = source_of(tmp_path, night(minutes))
    assert samples(source, "a", NIGHT) == [(at, at) for at in sorted(set(minutes))]
    extent, step = source.extent(["a"]), timedelta(minutes=1)
    assert (extent.first, extent.last) == (NIGHT + min(minutes) * step, NIGHT + max(minutes) * step)
    for at in sorted(set(minutes))[::23]:
        frame = source.read(["a"], NIGHT + at * step, NIGHT + (at + 1) * step, timedelta(0))["a"]
        assert frame["value"].to_list() == [at]


@pytest.mark.parametrize("ranges", [[(0, 120), (120, 180), (180, 240)], [(0, 200), (130, 300)]])
def test_the_repeated_hour_across_files(tmp_path, ranges):
    for number, span in enumerate(ranges):
        (tmp_path / f"{number}.csv").write_text(night(range(*span)))
    expected = [(at, at) for at in range(ranges[-1][1])]
    assert samples(open_source(tmp_path / "*.csv"), "a", NIGHT) == expected


def test_other_tags_show_the_pass_of_one_stored_on_change(tmp_path):
    rows = [(at, "a") for at in range(0, 360, 5)] + [(10, "b"), (205, "b"), (300, "b")]
    text = "tag;time;value\n" + "".join(f"{tag};{local(at)};{at}\n" for at, tag in sorted(rows))
    assert samples(source_of(tmp_path, text), "b", NIGHT) == [(10, 10), (205, 205), (300, 300)]


def test_a_repeated_hour_that_order_does_not_decide_is_unknown(tmp_path):
    source = source_of(tmp_path, night([100, 130, 300]))
    assert samples(source, "a", NIGHT) == [(100, 100), (130, None), (190, 130), (300, 300)]
    assert "repeated hour" in source.warnings(["a"])[0]


def test_shuffled_rows_leave_only_the_repeated_hour_unknown(tmp_path):
    found = samples(
        source_of(tmp_path, night(random.Random(1).sample(range(360), 360))), "a", NIGHT
    )
    assert found[:121] == [*((at, at) for at in range(120)), (120, None)]
    assert found[122:] == [(at, at) for at in range(240, 360)]
