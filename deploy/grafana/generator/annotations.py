"""What people have entered, as marks on every chart over time."""

from typing import Any

from grafana_foundation_sdk.builders import dashboard

from deploy.grafana.generator.queries import INFLUXDB

QUERY = (
    'SELECT "html" AS "text" FROM fluewatch_entry WHERE furnace =~ /^${furnace:regex}$/'
    " AND \"state\" = 'standing' AND $timeFilter"
)


def entry_annotations() -> dashboard.AnnotationQuery:
    builder = dashboard.AnnotationQuery().name("Notes").datasource(INFLUXDB).enable(True)
    built: Any = builder.icon_color("purple").build()
    # The SDK's own target knows only Grafana's built-in annotations.
    built.target = {
        "refId": "Anno",
        "query": QUERY,
        "rawQuery": True,
        "fromAnnotations": True,
        "textColumn": "text",
    }
    built.placement = None  # in sight, not in a menu
    return builder
