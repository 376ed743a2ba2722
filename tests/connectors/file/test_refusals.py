import gzip
import io
import random
import re
import sys
import zipfile

import pytest
import xlsxwriter

from fluewatch.cli import main
from fluewatch_connectors import SourceError, SourceUnavailableError
from fluewatch_connectors.file import limits
from tests.connectors.file.exports import iso, open_source, samples, source_of, zipped

START = "time,a,b\n" + "".join(f"{iso(at)},1.5,2.5\n" for at in range(300))
END = f"{iso(301)},1.5,2.5\n"


def far_cell():
    with xlsxwriter.Workbook(buffer := io.BytesIO()) as book:
        sheet = book.add_worksheet()
        sheet.write("A1", 1)
        sheet.write("ZZ1000000", 1)
    return buffer.getvalue()


CASES = {
    "line 302: '2026-13-45T00:00:00Z' is not a time": f"{START}2026-13-45T00:00:00Z,1,2\n",
    "line 302: 'yesterday' is not a time": f"{START}yesterday,1,2\n{END}",
    "line 2: '2026-03-1x' is not a time": f"time,a,b\n2026-03-1x,1,2\n{END}",
    "line 302: '2026-03-14T17:00:00Z;1;2' is not": f"{START}{iso(300)};1;2\n",
    "'Date' has dates, but none has a time": "Date;Shift;a\n14.03.2026;1;5\n14.03.2026;2;6\n",
    "line 302: the row has no time": START + ",1,2\n" * 100 + END,
    "line 302: the row has more cells": f"{START}{iso(300)},1,5,2,5\n{END}",
    "line 2: the row has more cells": f"time,a,b\n{iso(300)},1,5,2,5\n",
    "line 302: .* are two rows run together": f"{START}{iso(300)},1.{END}",
    "line 3: 'soon' is not a time": f"t,a,t,b\n{iso(0)},1,{iso(0)},2\n"
    f"{iso(1)},1,soon,2\n{iso(2)},1,{iso(2)},2\n",
    "line 2: found no date and time": "time,a\n12:00,1\n12:01,2\n",
    "line 2: found no date and time.*'a'": "tag,time,value,unit,quality\na,noon,1,%,Good\n",
    "has no tag 'a'; known are column 2, column 3": END * 3,
    "no row with a time and a value in the first 1,000 lines": "remark\n" * 2000 + START,
    "has no tag 'a'; did you mean 'aa'": START.replace(",a,", ",aa,"),
    "line 1: longer than the limit of 1 MiB": "x" * (5 * limits.MIB),
    "line 302: longer than the limit": f"{START}{iso(300)},{'1' * 2 * limits.MIB}\n{END}",
    "line 1: 10,002 columns, and the limit is 10,000": "time" + ",a" * 10_001 + "\n" + END,
    "unpacks to more than 200 times": gzip.compress(START.encode() + b"\n" * (20 * limits.MIB)),
    "gzip file is damaged": gzip.compress(START.encode())[:-8] + b"12345678",
    "not CSV, gzip, zip, Parquet or an Excel workbook": random.Random(1).randbytes(9000),
    "more than 200 times its size": zipped({"a.csv": START + "\n" * (20 * limits.MIB)}),
    "zip archive is damaged": zipped({"a.csv": START}, zipfile.ZIP_STORED).replace(b"2.5", b"3.5"),
    "'a.csv' is not packed with Deflate": zipped({"a.csv": START}, zipfile.ZIP_BZIP2),
    "neither text nor a workbook": zipped({"a.zip": zipped({"a.csv": START})}),
    "set date_order": "time,a\n03/04/2026 13:00,1\n",
    "set decimal": f"time;a\n{iso(0)};1.234\n",
    "set good_quality": f"tag,time,value,quality\na,{iso(0)},1,0\n",
    "names EST, but timezone is": "Time (EST),a\n2026-03-14 13:00,1\n",
    "workbook unpacks to 2 MiB": zipped({"xl/workbook.xml": " " * 2 * limits.MIB}),
    "cannot be read as an Excel workbook": zipped({"xl/workbook.xml": " " * 10}),
    "reaches to cell ZZ1000000": far_cell(),
    "cannot be read as Parquet": b"PAR1\x15 but no more than that PAR1",
}


@pytest.mark.parametrize("message", CASES)
def test_a_bad_file_is_refused_with_place_and_cause(tmp_path, monkeypatch, message):
    monkeypatch.setattr(limits, "WORKBOOK_UNPACKED_BYTES", limits.MIB)
    source = source_of(tmp_path, CASES[message])
    for _ in range(2):
        with pytest.raises(SourceError, match=f"export.csv.*{message}") as raised:
            samples(source, "a")
        assert not isinstance(raised.value, SourceUnavailableError)


PLANT = """
[service]
state_dir = "state"
[sources.export]
kind = "file"
path = "export.csv"
timezone = "Europe/Berlin"
[[furnaces.f1.fuels]]
preset = "natural_gas"
flow = { tag = "a", unit = "Nm3/h" }
[furnaces.f1.signals]
o2_furnace = { value = 2, unit = "%", basis = "wet" }
flue_temp_furnace = { value = 900, unit = "degC" }
[[furnaces.f1.options]]
name = "Trim"
kind = "trim_excess_air"
excess_air = "7 %"
"""
COMMANDS = [
    "check plant.toml",
    "tags plant.toml",
    "analyze plant.toml",
    "report plant.toml -o report.html",
    "savings plant.toml",
    "backfill plant.toml",
    "pinch streams.csv --plant plant.toml --furnace f1",
]


@pytest.mark.parametrize("message", CASES)
def test_every_command_names_the_cause(tmp_path, monkeypatch, capsys, message):
    monkeypatch.setattr(limits, "WORKBOOK_UNPACKED_BYTES", limits.MIB)
    monkeypatch.setattr("gc.set_threshold", lambda threshold: None)
    monkeypatch.chdir(tmp_path)
    source_of(tmp_path, CASES[message])
    (tmp_path / "plant.toml").write_text(PLANT)
    (tmp_path / "streams.csv").write_text("name,supply_c,target_c,duty_kw\nwater,20,80,100\n")
    for command in COMMANDS:
        if command.startswith("tags") and "has no tag" in message:
            continue  # it asks for none
        monkeypatch.setattr(sys, "argv", ["fluewatch", *command.split()])
        with pytest.raises(SystemExit) as ended:
            main()
        assert re.search(message, " ".join("".join(capsys.readouterr()).split())), command
        # The names of tags can be listed although their values cannot be read.
        assert ended.value.code == 2 or command.startswith("tags"), command


def test_a_line_far_down_is_named_rightly(tmp_path, small_blocks):
    text = f"Title\n\n{START}time,a,b\n{END}31.02.2026 10:00,1,2\n".replace("\n", "\r\n")
    with pytest.raises(SourceError, match=r"line 306: '31\.02\.2026 10:00' is not a time"):
        samples(source_of(tmp_path, text.encode("utf-16")), "a")


def test_a_file_that_is_put_right_is_read(tmp_path):
    source = source_of(tmp_path, f"{START}yesterday,1,2\n{END}")
    with pytest.raises(SourceError):
        samples(source, "a")
    (tmp_path / "export.csv").write_text(START + END)
    assert len(samples(source, "a")) == 301


def test_a_folder_is_not_a_file(tmp_path):
    with pytest.raises(SourceError, match=r"is a folder.*\*\.csv"):
        open_source(tmp_path).tags()
