"""What every dashboard shares: variables, links and rows."""

from collections.abc import Mapping, Sequence
from typing import Any, cast

from grafana_foundation_sdk.builders import dashboard
from grafana_foundation_sdk.models import dashboard as model

from deploy.grafana.generator.annotations import entry_annotations
from deploy.grafana.generator.panels import AnyPanel
from deploy.grafana.generator.queries import PROMETHEUS

NOW = "Now (Prometheus)"
HISTORY = "Over the time range (InfluxDB)"


def board(
    uid: str,
    title: str,
    rows: Mapping[str, Sequence[AnyPanel]],
    *,
    since: str = "now-7d",
    all_furnaces: bool = False,
) -> model.Dashboard:
    furnace = (
        dashboard.QueryVariable("furnace")
        .label("Furnace")
        .datasource(PROMETHEUS)
        .query("label_values(fluewatch_poll_failures_total, furnace)")
        .refresh(model.VariableRefresh.ON_DASHBOARD_LOAD)
        .sort(model.VariableSort.NATURAL_ASC)
        .multi(all_furnaces)
        .include_all(all_furnaces)
    )
    if all_furnaces:
        furnace.current(model.VariableOption(text=["All"], value=["$__all"]))
    others = dashboard.DashboardLink("fluewatch").type(model.DashboardLinkType.DASHBOARDS)
    builder = (
        dashboard.Dashboard(title)
        .uid(f"fluewatch-{uid}")
        .tags(["fluewatch"])
        .time(since, "now")
        .refresh("1m")
        .tooltip(model.DashboardCursorSync.CROSSHAIR)
        .link(others.tags(["fluewatch"]).include_vars(True).keep_time(True))
        .with_variable(dashboard.DatasourceVariable("prometheus").label("Live").type("prometheus"))
        .with_variable(dashboard.DatasourceVariable("influxdb").label("History").type("influxdb"))
        .with_variable(furnace)
        .annotation(entry_annotations())
    )
    for heading, panels in rows.items():
        builder.with_row(dashboard.Row(heading))
        for panel in panels:
            if not all_furnaces:
                _match_exactly(panel)
            builder.with_panel(panel)
    return _tidied(builder.build())


def _tidied(built: Any) -> model.Dashboard:
    """The SDK numbers no panel, and fills in some keys that Grafana's schema does not have."""
    for number, panel in enumerate(built.panels, 1):
        panel.id_val = number
        if panel.type_val == "table":
            panel.options.footer = None
    for variable in built.templating.list_val:
        variable.auto = variable.auto_min = variable.auto_count = None
    built.links[0].placement = None  # in sight, not in a menu
    return cast(model.Dashboard, built)


def _match_exactly(panel: AnyPanel) -> None:
    """Grafana escapes a name for a regular expression only if several can be chosen."""
    targets: Any = panel.build().targets
    for target in targets:
        if "expr" in target:
            target["expr"] = target["expr"].replace('=~"$furnace"', '="$furnace"')
