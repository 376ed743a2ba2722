"""All that a user's program can lean on, read from outside as such a program would.

To add a release: put its plant.toml, history.parquet and fluewatch.sqlite in a new folder here,
and with that release installed run `python -m tests.released.surface FOLDER`.
"""

import inspect
import json
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import get_args

from pydantic import BaseModel
from typer.main import get_command

import fluewatch
from fluewatch.cli import build_app
from fluewatch.plant.model import Plant
from fluewatch.plant.options import KINDS
from fluewatch.studies.cogeneration.settings import Site
from fluewatch_connectors.kinds import settings_class
from tests.support.influxdb import influxdb
from tests.support.processes import FLUEWATCH, wait_for
from tests.support.service import Served, influx_query

CONFIG = Path(__file__).parents[2] / "config"
_ROUTES = ("balance", "series", "witnesses", "findings", "histogram", "record", "now", "plan")
_MEANS = (
    "flue_temp_furnace_c",
    "flue_temp_stack_c",
    "air_temp_hot_c",
    "air_temp_cold_c",
    "o2_furnace_ratio",
    "o2_stack_ratio",
)


def _printed(*words):
    return subprocess.run(
        [*FLUEWATCH, *map(str, words)], capture_output=True, text=True, check=True
    ).stdout


def _paths(document, prefix):
    if isinstance(document, dict):
        inner = (_paths(value, f"{prefix}.{key}") for key, value in document.items())
    else:
        inner = (_paths(v, f"{prefix}[]") for v in (document if isinstance(document, list) else ()))
    below = set().union(*inner)
    # Which other faults a finding weighs is a result, not a name.
    return {path for path in below if ".size_if_" not in path} or {prefix}


def _keys(annotation, prefix):
    if not (inspect.isclass(annotation) and issubclass(annotation, BaseModel)):
        return set().union(*(_keys(each, prefix) for each in get_args(annotation)))
    found = set()
    for name, field in annotation.model_fields.items():
        key = f"{prefix}.{field.alias or name}"
        found |= {key} | _keys(field.annotation, key)
    return found


def _of_files():
    tables = {"plant": Plant, "cogeneration": Site} | {f"option {k}": v for k, v in KINDS.items()}
    tables |= {f"source {k}": settings_class(k) for k in ("file", "influxdb", "opcua", "pi", "sql")}
    return set().union(*(_keys(model, f"key {name}") for name, model in tables.items()))


def _of_python(plant_file):
    found = {f"python {name}" for name in fluewatch.__all__}
    for name in fluewatch.__all__:
        if inspect.isfunction(function := getattr(fluewatch, name)):
            found |= {f"python {name}({each})" for each in inspect.signature(function).parameters}
    analysis = fluewatch.analyze(plant_file)
    for table in ("balance", "histogram", "findings", "data_quality"):
        found |= {f"python {table}.{column}" for column in getattr(analysis, table).columns}
    return found


def _of_commands(plant_file):
    found = set()
    for command in re.findall(r"^  ([a-z]+)  ", _printed("--help"), re.M):
        flags = re.findall(r"(?<= )--?[a-z][a-z-]*", _printed(command, "--help"))
        found |= {f"flag {command} {flag}" for flag in flags}
    for group in ("findings", "statement", "store"):
        for name, command in get_command(build_app(group)).commands[group].commands.items():
            flags = (flag for each in command.params for flag in each.opts)
            found |= {f"flag {group} {name} {flag}" for flag in flags}
    for words in (
        ("analyze", plant_file, "--by", "day"),
        ("monthly", plant_file),
        ("fuel", plant_file),
        ("check", plant_file),
        ("tags", plant_file),
        ("savings", plant_file),
        ("savings", CONFIG / "audit.toml"),
        ("audit", CONFIG / "audit.toml"),
        ("pinch", CONFIG / "streams.csv", "--network"),
        ("cogeneration", CONFIG / "cogeneration.toml"),
    ):
        found |= _paths(json.loads(_printed(*words, "--json")), f"json {words[0]}")
    return found


def _of_service(release, scratch, url):
    """From the store alone: the history's file is not there."""
    (scratch / "state").mkdir()
    shutil.copyfile(release / "fluewatch.sqlite", scratch / "state/fluewatch.sqlite")
    output = f'[outputs.influxdb]\nurl = "{url}"\ndatabase = "mill"\n'
    served = Served(scratch, output + (release / "plant.toml").read_text())
    with served.running():
        wait_for(lambda: served.metric("fluewatch_output_backlog_seconds") == 0, "InfluxDB")
        counter_j = served.metric("fluewatch_energy_joules_total", term="fuel")
        answers = {r: served.get(f"/api/v1/furnaces/f1/{r}").json() for r in _ROUTES}
        answers["statements"] = served.get("/api/v1/statements?from=2026-03").json()
        found = _paths(answers | {"furnaces": served.get("/api/v1/furnaces").json()}, "api")
        found |= {f"route {path}" for path in served.get("/openapi.json").json()["paths"]}
        header = served.get("/api/v1/furnaces/f1/series.csv").text.splitlines()[0]
        found |= {f"csv {n} {column}" for n, column in enumerate(header[1:].split(","))}
        for name, labels in re.findall(
            r"^(fluewatch_\w+)(\{.*\})? ", served.get("/metrics").text, re.M
        ):
            found |= {f"metric {name} {label}" for label in re.findall(r"(\w+)=", labels) or [""]}
    for row in influx_query(url, "SHOW MEASUREMENTS"):
        for kind in ("FIELD", "TAG"):
            keys = influx_query(url, f"SHOW {kind} KEYS FROM {row['name']}")
            found |= {f"influxdb {row['name']} {' '.join(key.values())}" for key in keys}
    means = ", ".join(f"mean({name}) AS {name}" for name in _MEANS)
    (figures,) = influx_query(url, f"SELECT {means} FROM fluewatch_window")
    balance = answers["balance"]
    figures |= {f"{term}_gj": gj for term, gj in balance["as_metered"]["energy_gj"].items()}
    figures |= {key: balance[key] for key in ("from", "to", "coverage", "product_t", "co2_t")}
    figures["fuel_counter_j"] = counter_j
    figures["data_faults"] = len(balance["data_quality"])
    figures["cause"] = balance["findings"][0]["causes"][0]
    record = answers["record"]
    figures["entries"] = [[e["number"], e["given"], e["summary"]] for e in record["entries"]]
    figures["followed"] = [[f["id"], f["outcome"]] for f in record["findings"] if f["outcome"]]
    month = answers["statements"]["months"][0]["furnaces"]["f1"]
    figures["closed_by"] = month["closing"] and month["closing"]["name"]
    figures |= {f"month_{key}": month["statement"][key] for key in ("fuel_gj", "co2_t", "cost")}
    figures["invoices"] = len(month["invoices"])
    figures["settings_are_current"] = all(s["is_current"] for s in balance["settings"]["ledger"])
    return found, figures


def surface(release, scratch):
    """The names offered, and figures from the release's store."""
    with influxdb(scratch / "influxdb") as url:
        influx_query(url, "CREATE DATABASE mill")
        names, figures = _of_service(release, scratch, url)
    plant_file = release / "plant.toml"
    names |= _of_files() | _of_python(plant_file) | _of_commands(plant_file)
    return {"names": sorted(names), "figures": figures}


if __name__ == "__main__":
    folder = Path(sys.argv[1]).absolute()
    with tempfile.TemporaryDirectory() as temporary:
        (folder / "surface.json").write_text(json.dumps(surface(folder, Path(temporary)), indent=0))
