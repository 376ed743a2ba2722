from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from fluewatch.live.service import Service
    from fluewatch.plant.model import Plant
    from fluewatch.simulator.demo import DemoFurnace


def demo(
    listen: Annotated[
        str | None,
        typer.Option(metavar="HOST:PORT", help="Where to serve. By default 127.0.0.1:9470."),
    ] = None,
    settings: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A TOML file with [service] and [outputs] tables."),
    ] = None,
    small: Annotated[
        bool, typer.Option("--small", help="One furnace with three weeks of history.")
    ] = False,
    once: Annotated[
        bool, typer.Option("--once", help="Print the small demo's result and exit.")
    ] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print the result as JSON.")] = False,
) -> None:
    """Run the service on three simulated furnaces, of which one has begun to leak."""
    import sys
    from contextlib import ExitStack, nullcontext
    from tempfile import TemporaryDirectory

    from fluewatch.live.logs import start_logging
    from fluewatch.live.stopping import whole_process

    start_logging()
    with nullcontext() if once else whole_process() as stop, ExitStack() as held:
        from fluewatch.live.service import Service
        from fluewatch.simulator.demo import DEMO_FURNACE, SimulatedHistorian

        scratch = Path(held.enter_context(TemporaryDirectory(prefix="fluewatch-demo-")))
        plant, furnaces = _demo_plant(settings, scratch, is_small=small or once)
        if stop:
            from fluewatch.live.serving import listen_on, serve

            listener = held.enter_context(listen_on(listen or plant.service.listen))
        service = Service(plant, {f.name: SimulatedHistorian(f.scenario) for f in furnaces})
        held.callback(service.stop)
        _fill(service, furnaces)
        _print_result(service, DEMO_FURNACE, as_json)
        sys.stdout.flush()
        if stop:
            message = "Serving on {} (Ctrl+C stops it)"
            serve(service, listener, stop, lambda url: print(message.format(url), file=sys.stderr))
        else:
            service.deliver()


def _fill(service: "Service", furnaces: list["DemoFurnace"]) -> None:
    from concurrent.futures import ThreadPoolExecutor, wait
    from datetime import UTC, datetime

    from fluewatch.cli.terminal import progress_bar
    from fluewatch.record.entries import Note

    start, now = furnaces[0].scenario.start, datetime.now(UTC)
    with progress_bar("Simulating the history") as show, ThreadPoolExecutor() as pool:
        polls = [pool.submit(service.poll, each.name) for each in furnaces]
        while wait(polls, timeout=0.3).not_done:
            reached = [service.status(each.name).watermark or start for each in furnaces]
            if show:
                show(sum((time - start) / (now - start) for time in reached) / len(reached))
    for each, poll in zip(furnaces, polls, strict=True):
        poll.result()
        for after, text in () if service.status(each.name).kept.entries else each.notes:
            service.record(each.name, Note(kind="note", name="Demo", text=text, time=start + after))


def _print_result(service: "Service", name: str, as_json: bool) -> None:
    from fluewatch.cli.element_view import print_sections
    from fluewatch.cli.terminal import print_json
    from fluewatch.fuel_use.records import StoredRecords, summary_of
    from fluewatch.views.balance import summary_sections

    result = summary_of(StoredRecords(service, name), service.history(name))
    if as_json:
        print_json({"furnaces": {name: result}})
    else:
        print_sections(summary_sections(f"{name} (simulated)", result))


def _demo_plant(
    settings: Path | None, scratch: Path, *, is_small: bool
) -> tuple["Plant", list["DemoFurnace"]]:
    from contextlib import closing
    from datetime import UTC, datetime, timedelta

    from fluewatch.plant.loading import load_toml, parse_toml
    from fluewatch.plant.model import Plant
    from fluewatch.plant.service import ServiceTables
    from fluewatch.simulator.demo import DEMO_FURNACE, demo_site, small_demo
    from fluewatch.store.database import Database
    from fluewatch.store.ledger import StoredLedger

    tables = load_toml(ServiceTables, settings) if settings else ServiceTables()
    service, given = tables.service, tables.service.model_fields_set
    # A folder of its own, so that simulated hours never mix with a real furnace's.
    folder, made = ("demo", small_demo) if is_small else ("demo-site", demo_site)
    state_dir = service.state_dir / folder if "state_dir" in given else scratch
    interval = service.poll_interval if "poll_interval" in given else timedelta(seconds=15)
    service = service.model_copy(update={"state_dir": state_dir, "poll_interval": interval})
    with closing(Database(state_dir)) as database:
        earlier = StoredLedger(database, DEMO_FURNACE).head()
    furnaces = made(datetime.now(UTC), earlier.first if earlier else None)
    text = '[plant]\nname = "Simulated mill"\n' + "".join(each.table for each in furnaces)
    plant = parse_toml(Plant, text, scratch / "demo.toml")
    # Each has a historian of its own, which no plant file could name.
    own = {name: each.model_copy(update={"source": name}) for name, each in plant.furnaces.items()}
    settled = {"service": service, "outputs": tables.outputs, "furnaces": own}
    return plant.model_copy(update=settled), furnaces
