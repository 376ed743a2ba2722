"""Pinch problems from the literature, and ways to hand rows to the product."""

from fluewatch.studies.pinch.network import design_network
from fluewatch.studies.pinch.streams import Stream
from fluewatch.studies.pinch.targets import find_targets
from tests.support.documents import network_json, targets_json


def row(name, supply_c, target_c, cp=None, *, duty_kw=None, kind=None, shift_k=None):
    return {
        "name": name,
        "kind": kind or ("hot" if supply_c > target_c else "cold"),
        "supply_c": supply_c,
        "target_c": target_c,
        "duty_kw": duty_kw or cp * abs(supply_c - target_c),
        "shift_k": shift_k,
    }


# G. Annadurai, lecture notes for EN 410, Energy Management, IIT Bombay.
LECTURE = [
    row("1", 90, 420, 10),
    row("2", 170, 350, 32),
    row("3", 200, 390, 29),
    row("4", 440, 140, 27),
    row("5", 510, 300, 24),
]


def streams_of(rows):
    return [
        Stream(
            r["name"],
            r["kind"] == "hot",
            r["supply_c"] + 273.15,
            r["target_c"] + 273.15,
            r["duty_kw"] * 1e3,
            r["shift_k"],
        )
        for r in rows
    ]


def targets_of(rows, dt_min=10, sweep=()):
    streams = streams_of(rows)
    return targets_json(streams, dt_min, find_targets(streams, dt_min), sweep)


def regions_of(rows, dt_min=10):
    streams = streams_of(rows)
    return design_network(streams, dt_min, find_targets(streams, dt_min))


def network_of(rows, dt_min=10, u=None):
    return network_json(regions_of(rows, dt_min), u)


def write_streams(path, rows):
    lines = [rows[0].keys(), *(("" if v is None else v for v in r.values()) for r in rows)]
    path.write_text("".join(",".join(map(str, line)) + "\n" for line in lines), encoding="utf-8")
    return path
