"""What a scrape of one furnace gives."""

from types import SimpleNamespace

from prometheus_client import CollectorRegistry, generate_latest
from prometheus_client.parser import text_string_to_metric_families

from fluewatch.outputs.prometheus import FurnaceCollector
from tests.support.plants import plant_from
from tests.support.steady import plant_text

NAME = 'Mill "2"\\east\n'


def exposition(status):
    plant = plant_from(plant_text())
    plant = plant.model_copy(update={"furnaces": {NAME: plant.furnaces["f1"]}})
    registry = CollectorRegistry()
    registry.register(FurnaceCollector(SimpleNamespace(plant=plant, status=lambda _: status)))
    return generate_latest(registry).decode()


def scraped(status):
    """Values by name and further labels, such as "heat_watts fuel"."""
    found = {}
    for family in text_string_to_metric_families(exposition(status)):
        for sample in family.samples:
            assert sample.labels.pop("furnace") == NAME
            assert sample.timestamp is None
            key = " ".join([sample.name.removeprefix("fluewatch_"), *sample.labels.values()])
            found[key] = sample.value
    return found
