"""What a running service exports, against the reference and the rules.

`test_dashboard_queries.py` makes these checks on its own servers, which are slow to start.
"""

import re

from tests.support.influxql import influxql
from tests.support.prometheus import DEPLOY, promtool

# These need advice, limits, a pressure or labelled pieces. `test_control_room.py` checks them.
NEED_A_SHIFT = "fluewatch_(?:advice|shift|stop|pieces|signal_pressure)_"


def every_field_is_documented(plant):
    page = (DEPLOY.parent / "docs/reference/metrics.md").read_text(encoding="utf-8")
    fields = {each["fieldKey"] for each in influxql(plant.influxdb_url, "SHOW FIELD KEYS")}
    plain = {re.sub(r"_(low|high|\d+d)(?=_)", "", field) for field in fields}
    assert {field for field in plain if f"`{field}`" not in page} == set()


def _exported(plant):
    return set(re.findall(r"^# TYPE (\w+)", plant.served("/metrics").text, re.MULTILINE))


def the_metrics_pass_promtool_and_are_documented(plant, is_complete=True):
    served = plant.served("/metrics").text
    done = promtool("check", "metrics", input=served)
    assert (done.returncode, done.stdout + done.stderr) == (0, "")
    page = (DEPLOY.parent / "docs/reference/metrics.md").read_text(encoding="utf-8")
    documented = set(re.findall(r"^\| `(fluewatch_\w+)`", page, re.MULTILINE))
    exported = {name for name in _exported(plant) if name.startswith("fluewatch_")}
    assert exported <= documented
    for name, labels in re.findall(r"^(fluewatch_\w+)\{(.*)\} ", served, re.MULTILINE):
        row = re.search(rf"^\| `{name}` \|([^|]*)", page, re.MULTILINE)[1]
        used = set(re.findall(r'(\w+)="(?:[^"\\]|\\.)*"', labels))
        assert used - {"furnace"} <= set(re.findall(r"\w+", row)), name
    # These need other settings, or exist only during a start. Other tests scrape them.
    elsewhere = rf"{NEED_A_SHIFT}|fluewatch_wear_(hot|acid)_|fluewatch_history_judged_ratio"
    missing = [name for name in documented - exported if not re.match(elsewhere, name)]
    assert not (is_complete and missing), missing


def the_rules_read_only_metrics_that_exist(plant):
    read = re.findall(r"fluewatch_\w+", (DEPLOY / "prometheus/rules.yml").read_text())
    assert set(read) <= _exported(plant)
