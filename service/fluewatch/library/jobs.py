"""A plant with its sources open, as the commands and the Python API both work on it."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass

from fluewatch.engine.feed import open_sources
from fluewatch.fuel_use.records import SourceRecords
from fluewatch.plant.model import Plant
from fluewatch.results.analysis import Sources
from fluewatch.results.history import Progress

ProgressBar = Callable[[str], AbstractContextManager[Progress | None]]  # takes a furnace's name


@dataclass(frozen=True)
class Job:
    plant: Plant
    sources: Sources
    uses_store: bool
    bar: ProgressBar | None = None

    def records(self, name: str, progress: Progress | None = None) -> SourceRecords:
        return SourceRecords(self.plant, name, self.sources, progress, self.uses_store)

    @contextmanager
    def reading(self, name: str) -> Iterator[SourceRecords]:
        """A furnace's records, with its progress bar."""
        with self.bar(name) if self.bar else nullcontext() as progress:
            yield self.records(name, progress)


@contextmanager
def open_job(plant: Plant, uses_store: bool, bar: ProgressBar | None = None) -> Iterator[Job]:
    with open_sources(plant) as sources:
        yield Job(plant, sources, uses_store, bar)
