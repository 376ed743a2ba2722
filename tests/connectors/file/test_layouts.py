"""The same two tags, as each kind of program writes them."""

import gzip

import pytest

from fluewatch_connectors import SourceError
from tests.connectors.file.exports import iso, minute, open_source, samples, source_of, zipped

FT1 = [(0, 4114.5), (1, None), (2, 4121.25)]
TT2 = [(0, 897.5), (1, 898.0), (2, 899.75)]
T0, T1, T2 = (f"2026-03-14T12:0{at}:00Z" for at in range(3))
L0, L1, L2 = (f"14.03.2026 13:0{at}:00" for at in range(3))
ROWS = f"{T0},4114.5,897.5\n{T1},Bad Input,898\n{T2},4121.25,899.75\n"
CLEAN = f"time,FT1,TT2\n{ROWS}"
GERMAN_ROWS = f"{L0};4.114,5;897,5\n{L1};#NV;898\n{L2};4.121,25;899,75\n"


def long(header, row, good="", bad="", blank="oops", times=(T0, T1, T2)):
    lines = [
        row.format(
            tag=tag,
            time=times[at],
            value=blank if value is None else value,
            quality=bad if value is None else good,
        )
        for tag, values in (("FT1", FT1), ("TT2", TT2))
        for at, value in values
    ]
    return "\n".join([header, *lines, ""]).lstrip("\n")


def flagged(heading, good, bad):
    return long(f"Tag,Time,Value,{heading}", "{tag},{time},{value},{quality}", good, bad, 4000)


LAYOUTS = {
    "clean": CLEAN,
    "unheaded time": f",FT1,TT2\n{ROWS}",
    "header as a comment": f"# made by hand\n# time,FT1,TT2\n{ROWS}",
    "title and details": f"Furnace 1, north\nFrom,{T0}\nTo,{T2}\nInterval,60\n\n{CLEAN}",
    "details with local times": f"Export;Ofen 1\nVon;{L0}\nBis;{L2}\nZeit;FT1;TT2\n{GERMAN_ROWS}",
    "group row": f",Fuel,Flue\n{CLEAN}",
    "description row": f"time,FT1,TT2\n,Gas to zone 1,Flue gas\n,Nm3/h,°C\n{ROWS}",
    "units in the names": f"time,FT1 [Nm3/h],TT2 (°C)\n{ROWS}",
    "units in the cells": CLEAN.replace("7.5\n", "7.5 °C\n")
    .replace("98\n", "98 °C\n")
    .replace(".75\n", ".75 °C\n"),
    "german": f"Stoßofen\n\nZeit;FT1;TT2\n;Nm³/h;°C\n{GERMAN_ROWS};;\n;;\n".encode("cp1252"),
    "french": f"Date;FT1;TT2\n{GERMAN_ROWS}".replace("4.1", "4\u202f1"),
    "quoted thousands": CLEAN.replace("4114.5", '"4,114.5"').replace("4121.25", '"4,121.25"'),
    "quoted decimal commas": "time,FT1,TT2\n"
    f'{T0},"4114,5","897,5"\n{T1},x,898\n{T2},"4121,25","899,75"\n',
    "both decimal marks": CLEAN.replace(",", ";").replace("4114.5", "4114,5"),
    "paths": CLEAN.replace("FT1", r"\\PISRV\FT1").replace("TT2", "[default]Furnace/TT2"),
    "tail of a line written over": CLEAN.replace(T2, f"14.5,897.5\n{T2}"),
    "pipes": CLEAN.replace(",", "|"),
    "padding": CLEAN.replace(",", " , ").replace("FT1", "ft1"),
    "quotes after spaces": "".join(
        ", ".join(f'"{cell}"' for cell in line.split(",")) + "\n" for line in CLEAN.splitlines()
    ),
    "stray quote": CLEAN.replace("Bad Input", '5" pipe'),
    "line break in a cell": CLEAN.replace("Bad Input", '"Bad\nInput"'),
    "old mac": CLEAN.replace("\n", "\r"),
    "doubled line ends": CLEAN.replace("\n", "\r\r\n"),
    "trailing separator": CLEAN.replace("\n", ",\n"),
    "dos end mark": CLEAN + "\x1a",
    "footer": f"{CLEAN}\nTotal,8235.75,2695.25\nRows: 3\n",
    "repeated header": CLEAN.replace(T2, f"\nPage 2\ntime,FT1,TT2\n{T2}"),
    "header with another order": CLEAN.replace(
        f"{T2},4121.25,899.75", f"TT2,time,FT1\n899.75,{T2},4121.25"
    ),
    "same place, other order": CLEAN.replace(
        f"{T2},4121.25,899.75", f"time,TT2,FT1\n{T2},899.75,4121.25"
    ),
    "newest first": "time,FT1,TT2\n" + "".join(ROWS.splitlines(keepends=True)[::-1]),
    "exported twice": CLEAN + CLEAN,
    "time last": f"TT2,FT1,time\n897.5,4114.5,{T0}\n898,x,{T1}\n899.75,4121.25,{T2}\n",
    "row numbers and remarks": "No,time,FT1,Remark,TT2\n"
    f"1,{T0},4114.5,,897.5\n2,{T1},x,delay,898\n3,{T2},4121.25,,899.75\n",
    "date and time apart": "Datum;Uhrzeit;FT1;TT2\n" + GERMAN_ROWS.replace("2026 ", "2026;"),
    "local time beside UTC": "Local;UTC;FT1;TT2\n"
    + "".join(f"{row[:19]};{row.replace(' 13:', ' 12:')}\n" for row in GERMAN_ROWS.splitlines()),
    "quality beside each value": "time,FT1,FT1 Quality,TT2,TT2 Quality\n"
    f"{T0},4114.5,192,897.5,192\n{T1},4000,24,898,192\n{T2},4121.25,192,899.75,216\n",
    "tags above value and quality": ",FT1,,TT2,\nTime,Value,Status,Value,Status\n"
    f"{T0},4114.5,Good,897.5,Good\n{T1},4000,Bad,898,Good\n{T2},4121.25,Good,899.75,Good\n",
    "gzip": gzip.compress(CLEAN.encode()),
    "gzip in two members": gzip.compress(CLEAN[:40].encode()) + gzip.compress(CLEAN[40:].encode()),
    "iba": "Time;[3:0];[3:1]\ntime;FT1;TT2\nsec;Nm³/h;°C\n\n" + GERMAN_ROWS,
    "iba with metadata": "Time;[3:0];[3:1]\ntime;FT1;TT2\nsec;Nm³/h;°C\n"
    f"clk;0.01\nstarttime;{L0}\nframes;3\n\n{GERMAN_ROWS}",
    "grafana": '\ufeffsep=,\n"Time","FT1","TT2"\n1773489600000,4114.5,897.5\n'
    "1773489630000,null,null\n1773489660000,NaN,898\n1773489720000,4121.25,899.75\n",
    "grafana for excel": CLEAN.replace(",", "\t").encode("utf-16"),
    "grafana with labels": 'Time,"FT1 {furnace=""a""}","TT2 {furnace=""a""}"\n' + ROWS,
    "grafana long": long("sep=;\nSeries;Time;Value", "{tag};{time};{value}")
    + "TT2;2026-03-14T12:00:30Z;null\n",
    "wincc trend": '"FT1 Time";"FT1 ValueY";"TT2 Time";"TT2 ValueY"\n'
    f"{L0};4114,5;{L0};897,5\n{L1};x;{L1};898\n{L2};4121,25;{L2};899,75\n".encode("utf-16-le"),
    "wincc log": long(
        '"VarName";"TimeString";"VarValue";"Validity";"Time_ms"',
        '"{tag}";"{time}";{value};{quality};46095541666,6667',
        1,
        0,
        4000,
        (L0, L1, L2),
    )
    .replace(".5;", ",5;")
    .replace(".25;", ",25;")
    .replace(".75;", ",75;")
    .replace(".0;", ";")
    + ';;;;\n"$RT_COUNT$";7;;;\n',
    "datalink with tags above the times": "FT1,,,TT2,\nNumber of Values:,3,,Number of Values:,3\n"
    f"{T0},4114.5,,{T0},897.5\n{T1},I/O Timeout,,{T1},898\n{T2},4121.25,,{T2},899.75\n",
    "datalink with bare tags": "FT1,,,TT2\n"
    f"{T0},4114.5,,{T0},897.5\n{T1},Shutdown,,{T1},898\n{T2},4121.25,,{T2},899.75\n",
    "datalink of unequal length": "FT1,,,TT2,\nTimestamp,Value,,Timestamp,Value\n"
    f"{T0},4114.5,,{T0},897.5\n{T1},Bad,,{T0},897.5\n{T2},4121.25,,{T1},898\n ,,,{T2},899.75\n",
    "datalink with an empty block": "Timestamp,FT1,,Timestamp,XX9,,Timestamp,TT2\n"
    f"{T0},4114.5,,,,,{T0},897.5\n{T1},Bad,,,,,{T1},898\n{T2},4121.25,,,,,{T2},899.75\n",
    "blocks one below the other": f"FT1\nTime,Value\n{T0},4114.5\n{T1},Bad\n{T2},4121.25\n\n"
    f"TT2\nTime,Value\n{T0},897.5\n{T1},898\n{T2},899.75\n",
    "long blocks side by side": "Tag,Time,Value,,Tag,Time,Value\n"
    f"FT1,{T0},4114.5,,TT2,{T0},897.5\nFT1,{T1},x,,TT2,{T1},898\n"
    f"FT1,{T2},4121.25,,TT2,{T2},899.75\n",
    "influx annotated": "#group,false,false,true,true,false,false,true,true\n"
    "#datatype,string,long,dateTime:RFC3339,dateTime:RFC3339,dateTime:RFC3339,double,string,string"
    "\n#default,_result,,,,,,,\n,result,table,_start,_stop,_time,_value,_field,_measurement\n"
    + "".join(
        f",,0,{T0},{T2},{t},{v},FT1,furnace\n" for t, v in ((T0, 4114.5), (T1, ""), (T2, 4121.25))
    )
    + "\n#datatype,string,long,double,string,string,dateTime:RFC3339\n"
    ",result,table,_value,_field,_measurement,_time\n"
    + "".join(f",,1,{v},TT2,furnace,{t}\n" for t, v in ((T0, 897.5), (T1, 898), (T2, 899.75))),
    "influx with the tag as a label": long(
        ",result,table,_time,_value,_field,_measurement,point",
        ",_result,0,{time},{value},value,furnace,{tag}",
    ),
    "influx pivoted": ",result,table,_measurement,_time,FT1,TT2\n"
    + "".join(f",,0,furnace,{row}\n" for row in ROWS.splitlines()),
    "influxql": "name,tags,time,FT1,TT2\nfurnace,,1773489600000000000,4114.5,897.5\n"
    "furnace,,1773489660000000000,x,898\nfurnace,,1773489720000000000,4121.25,899.75\n",
    "ignition wide": '"t_stamp","FT1","TT2"\n"Sat Mar 14 13:00:00 CET 2026","4114.5","897.5"\n'
    '"Sat Mar 14 13:01:00 CET 2026","x","898"\n"Sat Mar 14 13:02:00 CET 2026","4121.25","899.75"\n',
    "ignition tall": long(
        "path,value,quality,timestamp", "{tag},{value},{quality},{time}", "Good", "Bad_Stale", 4000
    ),
    "ignition table": long(
        "tagpath,intvalue,floatvalue,dataintegrity,t_stamp",
        "{tag},,{value},{quality},{time}",
        192,
        500,
        4000,
        (1773489600000, 1773489660000, 1773489720000),
    ),
    "wonderware": long(
        "DateTime,TagName,Value,Quality,OPCQuality",
        "{time},{tag},{value},0,{quality}",
        192,
        0,
        4000,
    ),
    "long with no header": long("", "{tag},{time},{value}"),
    "long in Polish": long("Czas;Punkt pomiarowy;Wartość", "{time};{tag};{value}"),
    "long with more columns": long(
        "Id,Tag,Description,Time,Value,Unit", '7,{tag},"Gas, zone 1",{time},{value},x'
    ),
    "long with semicolons in a column": long(
        "tag,node,time,value", "{tag},ns=2;s=a,{time},{value}"
    ),
    "long with spellings": long("tag,time,value", "{tag},{time},{value}").replace(
        f"FT1,{T2}", f" ft1 ,{T2}"
    ),
    "quality under any heading": flagged("Zustand", "Good", "Bad"),
    "quality code": flagged("Qualitätscode", "0xC0", "0x18"),
    "quality numbered by pandas": "time,FT1,Quality,TT2,Quality.1\n"
    f"{T0},4114.5,Good,897.5,Good\n{T1},4000,Bad,898,Good\n{T2},4121.25,Good,899.75,Good\n",
    "influxql by label": long("name,tags,time,mean", "furnace,point={tag},{time},{value}"),
    "ignition data set": f"#NAMES\nt_stamp,FT1,TT2\n#TYPES\ndate,D,F\n#ROWS,3\n{ROWS}",
    "half of the day apart": "Date,Time,AM/PM,FT1,TT2\n"
    + ROWS.replace("2026-03-14T12", "3/14/2026,1").replace("Z,", ",PM,"),
    "blocks in spreadsheet days": "Time,FT1,Time.1,TT2\n46095.541667,4114.5,46095.541667,897.5\n"
    "46095.542361,x,46095.541667,897.5\n46095.543056,4121.25,46095.542361,898\n"
    ",,46095.543056,899.75\n",
    "quality in words": flagged("Quality", "Good", "Uncertain"),
    "quality of OPC": flagged("Quality", 192, 64),
    "quality as true or false": flagged("Good", "TRUE", "FALSE"),
    "questionable": flagged("Questionable", "False", "True"),
    "address above the header": "Name,No,IP\nGateway,7,192.168.20.30\n\nError,Id,time,FT1,TT2\n"
    + "".join(f"0,1,{row}\n" for row in ROWS.splitlines()),
    "thousands of blank rows": "time,FT1,TT2\n" + ",,\n" * 3000 + ROWS,
    "blank rows before another header": CLEAN.replace(
        f"{T2},4121.25,899.75", ",,\n" * 3000 + f"time,TT2,FT1\n{T2},899.75,4121.25"
    ),
    "padded signs": CLEAN.replace(",4", ",+  4").replace(",8", ",+ 8"),
    "full-width digits": CLEAN.translate({code: code + 0xFEE0 for code in b"0123456789.:"}),
    "date written once": "Datum;Uhrzeit;FT1;TT2\n14.03.2026"
    + GERMAN_ROWS.replace("14.03.2026 ", ";"),
    "joined headings": "FT1Time,FT1ValueY,TT2Time,TT2ValueY\n"
    f"{T0},4114.5,{T0},897.5\n{T1},x,{T1},898\n{T2},4121.25,{T2},899.75\n",
    "start and end of each period": "From,To,FT1,TT2\n"
    + "".join(f"{iso(at)},{iso(at + 1)}{row[20:]}\n" for at, row in enumerate(ROWS.splitlines())),
    "factorytalk": "Date,Time,Millitm,Marker,FT1,Sts_00,TT2,Sts_01\n"
    "03/14/2026,13:00:00,0,B,4114.5,,897.5,\n03/14/2026,13:01:00,0,,4000,E,898,\n"
    "03/14/2026,13:02:00,0,,4121.25,,899.75,\n",
    "zip": zipped({"logs/export.csv": CLEAN, "__MACOSX/._export.csv": "x"}),
    "status only when bad": flagged("Status", "", "Bad"),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_every_layout_gives_the_same_samples(tmp_path, name):
    source = source_of(tmp_path, LAYOUTS[name])
    assert (samples(source, "FT1"), samples(source, "TT2")) == (FT1, TT2)
    extent = source.extent(["FT1", "TT2"])
    assert (extent.first, extent.last) == (minute(0), minute(2))
    assert source.warnings(["FT1", "TT2"]) == []


@pytest.mark.parametrize(
    "name", ["iba", "wincc log", "wincc trend", "description row", "group row", "ignition data set"]
)
def test_only_tags_are_listed(tmp_path, name):
    assert source_of(tmp_path, LAYOUTS[name]).tags() == ["FT1", "TT2"]


def test_any_header_row_names_a_tag(tmp_path):
    assert samples(source_of(tmp_path, LAYOUTS["iba"]), "[3:1]") == TT2


def test_an_empty_cell_is_no_sample_and_does_not_count_for_the_extent(tmp_path):
    source = source_of(tmp_path, f"time,a,b\n{T0},,1\n{T1},5,\n{T2}, ,inf\n")
    assert (samples(source, "a"), samples(source, "b")) == ([(1, 5)], [(0, 1), (2, None)])
    assert source.extent(["a"]).first == source.extent(["a"]).last == minute(1)


def test_a_stop_of_wincc_ends_the_hold_of_every_tag(tmp_path):
    rows = [("A,1", L0, 5), ("B", L0, 6), ("$RT_OFF$", L1, 0), ("A,1", L2, 7)]
    text = "".join(f'"{tag}";"{time}";{value};1\n' for tag, time, value in rows)
    source = source_of(tmp_path, f"VarName;TimeString;VarValue;Validity\n{text}")
    assert samples(source, "A,1") == [(0, 5), (1, None), (2, 7)]
    assert samples(source, "B") == [(0, 6), (1, None)]


def test_a_furnace_status_is_not_taken_for_quality(tmp_path):
    source = source_of(tmp_path, f"time,a,b,Status\n{T0},5.5,1,0\n{T1},6.5,1,1\n")
    assert samples(source, "a") == [(0, 5.5), (1, 6.5)]


def test_an_export_whose_query_failed_is_read_with_a_warning(tmp_path):
    failure = '\n#datatype,string,long\n,error,reference\n,"out of memory, sorry",576\n'
    source = source_of(tmp_path, LAYOUTS["influx annotated"] + failure)
    assert samples(source, "TT2") == TT2
    (warning,) = source.warnings(["TT2"])
    assert "export.csv is not complete: its query failed with" in warning
    assert "out of memory, sorry" in warning


def test_a_lone_value_goes_by_its_files_name(tmp_path):
    for tag, value in (("FT1", 1), ("TT2", 2)):
        (tmp_path / f"{tag}.csv").write_text(f"Timestamp,Value\n{T0},{value}\n")
    source = open_source(tmp_path / "*.csv")
    assert (source.tags(), samples(source, "FT1")) == (["FT1", "TT2"], [(0, 1)])


def test_two_files_do_not_mix_tags_whose_paths_end_alike(tmp_path):
    for number, name in enumerate(["F1/FT1", "F2/FT1"]):
        (tmp_path / f"{number}.csv").write_text(f"time,{name}\n{T1},{number}\n")
    source = open_source(tmp_path / "*.csv")
    with pytest.raises(SourceError, match="may be any of 'F1/FT1', 'F2/FT1'"):
        samples(source, "FT1")
    (tmp_path / "plain.csv").write_text(f"time,FT1\n{T0},7\n")
    assert samples(source, "FT1") == [(0, 7)]


@pytest.mark.parametrize("text", ["I/O Timeout", "#N/A", "n/a"])
def test_a_dead_tag_is_not_taken_for_a_column_of_names(tmp_path, text):
    source = source_of(tmp_path, f"time,air,gas\n{T0},{text},5\n")
    assert (samples(source, "air"), samples(source, "gas")) == ([(0, None)], [(0, 5)])


def test_a_named_code_page(tmp_path):
    source = source_of(tmp_path, CLEAN.replace("TT2", "Печь").encode("cp1251"), encoding="cp1251")
    assert samples(source, "печь") == TT2


@pytest.mark.parametrize(
    ("content", "message", "settings", "expected"),
    [
        (flagged("Quality", 0, 1), "codes 0, 1.*set good_quality", {"good_quality": 0}, FT1),
        (flagged("Quality", "G", "B"), "set good_quality", {"good_quality": ["g"]}, FT1),
        (f"t;FT1\n{T0};1.234\n", "line 2.*'1.234'.*set decimal", {"decimal": ","}, [(0, 1234)]),
        (f't,FT1\n{T0},"1,234"\n', "set decimal", {"decimal": ","}, [(0, 1.234)]),
        (
            f"t;FT1\n{T0};1.5\n{T1};2,5\n{T2};3,500\n",
            "line 4: the mark in '3,500'",
            {"decimal": ","},
            [(0, None), (1, 2.5), (2, 3.5)],
        ),
        (
            f"time,TT2,Charged at,FT1\n{T1},2,{T0},5\n",
            "both 'time' and 'Charged at' hold times; set time_column",
            {"time_column": "time"},
            [(1, 5)],
        ),
        ("n,x,FT1\n1,46095.5,5\n", "set time_column", {"time_column": "x"}, [(-60, 5)]),
        (
            f"when,what,a,b\n{T0},FT1,1,2\n",
            "no tag 'FT1'",
            {"tag_column": "what", "value_column": "b"},
            [(0, 2)],
        ),
        (
            f"time,Item,FT1,TT2\n{T0},slab,1,2\n{T1},bloom,3,4\n",
            "may be any of",
            {"tag_column": ""},
            [(0, 1), (1, 3)],
        ),
    ],
    ids=["codes", "letters", "point", "comma", "both marks", "two times", "days", "long", "wide"],
)
def test_what_is_ambiguous_names_the_setting_that_settles_it(
    tmp_path, content, message, settings, expected
):
    with pytest.raises(SourceError, match=message):
        samples(source_of(tmp_path, content), "FT1")
    assert samples(source_of(tmp_path, content, **settings), "FT1") == expected


@pytest.mark.parametrize(
    ("content", "tag", "exact"),
    [
        (f"time,FT1,ft1\n{T0},1,\n{T1},,2\n", "Ft1", "FT1"),
        (f"tag,time,value\nFT1,{T0},1\nft1,{T0},2\n", "Ft1", "FT1"),
        (f"time,FT1,FT1\n{T0},1,2\n", "FT1", "FT1 (column 2)"),
        (f"_measurement,_field,_time,_value\na,FT1,{T0},1\nb,FT1,{T0},2\n", "FT1", "a.FT1"),
        (f"time,furnace,FT1,TT2\n{T0},a,1,3\n{T0},b,2,4\n", "FT1", "a.FT1"),
        (f"time,line,FT1,TT2\n{T0},a,1,3\n{T0},b,2,4\n", "FT1", "a.FT1"),
    ],
    ids=["columns", "rows", "same name", "measurements", "furnaces", "any word"],
)
def test_two_tags_with_one_name_are_never_mixed(tmp_path, content, tag, exact):
    source = source_of(tmp_path, content)
    with pytest.raises(SourceError, match="may be any of"):
        samples(source, tag)
    assert samples(source, exact) == [(0, 1)]


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        *[("(0.25)", -0.25), ("0.25-", -0.25), (" (1.234,5) ", -1234.5), ("12-", -12)],
        *[(cell, None) for cell in ("(-3)", "-3-", "(3", "(n/a)", "--", "3-4")],
    ],
)
def test_negative_numbers_as_accountants_write_them(tmp_path, cell, value):
    source = source_of(tmp_path, f"time;a;b\n{T0};7;1\n{T1};{cell};2\n{T2};8;3\n")
    assert samples(source, "a") == [(0, 7), (1, value), (2, 8)]


def test_a_cell_far_down_settles_the_decimal_mark_and_quality(tmp_path, small_blocks):
    rows = "".join(f"a;{1773489600 + 60 * at};1.234;0\n" for at in range(500))
    source = source_of(tmp_path, f"tag;time;value;quality\n{rows}a;1773579600;5,5;192\n")
    assert source.read(["a"], minute(0), minute(1), minute(1) - minute(0))["a"]["value"][0] is None
    source = source_of(tmp_path, f"tag;time;value;n\n{rows}a;1773579600;5,5;1\n")
    assert source.read(["a"], minute(0), minute(1), minute(1) - minute(0))["a"]["value"][0] == 1234


@pytest.mark.parametrize("encoding", ["cp1252", "utf-16"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_a_block_may_end_anywhere(tmp_path, small_blocks, encoding, line_end):
    lines = []
    for at in range(400):
        is_turned = at // 45 % 2
        if at % 45 == 0:
            lines += ["", "Stoßofen", "b;time;a" if is_turned else "a;time;b", "°C;;°C"]
        cells = [f"{at},5", iso(at), '"two\nlines"' if at % 7 else "1"]
        lines.append(";".join(cells[::-1] if is_turned else cells))
    source = source_of(tmp_path, (line_end.join(lines) + line_end).encode(encoding))
    assert samples(source, "a") == [(at, at + 0.5) for at in range(400)]
