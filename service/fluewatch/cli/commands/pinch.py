from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from fluewatch.cli.arguments import AsJson, From, Furnaces, NoStore, To, period_from
from fluewatch.cli.documents import check_output, write_output
from fluewatch.errors import InputError

if TYPE_CHECKING:
    from fluewatch.studies.pinch.streams import Stream

_USUAL_APPROACH_K = 10.0
_USUAL_SWEEP_K = (5.0, 10.0, 15.0, 20.0, 30.0, 40.0)
_MOST_SWEEP_STEPS = 200


def pinch(
    streams_file: Annotated[
        Path, typer.Argument(metavar="STREAMS", help="The streams (CSV or Excel).")
    ],
    dt_min: Annotated[
        float | None, typer.Option(metavar="K", help="The minimum approach in K. By default, 10.")
    ] = None,
    sweep: Annotated[
        str | None,
        typer.Option(
            metavar="FROM:TO:STEP",
            help="The approaches to compare. By default 5, 10, 15, 20, 30 and 40 K.",
        ),
    ] = None,
    network: Annotated[
        bool, typer.Option("--network", help="Design an exchanger network.")
    ] = False,
    u_value: Annotated[
        float | None,
        typer.Option(
            "--u",
            metavar="U",
            help="Overall coefficient in W/(m2 K), for areas. It implies --network.",
        ),
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE.html", help="Write curves and grid diagram."),
    ] = None,
    sheet: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="The workbook's sheet. By default, the first used."),
    ] = None,
    encoding: Annotated[
        str | None, typer.Option(metavar="NAME", help="A CSV file's code page, such as cp1251.")
    ] = None,
    plant: Annotated[
        Path | None,
        typer.Option(
            "--plant", metavar="PLANT", help="Add the stack gas of this plant file's furnaces."
        ),
    ] = None,
    furnace: Furnaces = None,
    start: From = None,
    end: To = None,
    stack_shift: Annotated[
        float | None,
        typer.Option(
            metavar="K",
            help="The stack gas's temperature shift in K, in place of half the approach.",
        ),
    ] = None,
    as_json: AsJson = False,
    no_store: NoStore = False,
) -> None:
    """Least heating and cooling for a site's streams, and an exchanger network."""
    from fluewatch.cli.element_view import print_sections
    from fluewatch.cli.terminal import print_json
    from fluewatch.studies.pinch.network import MOST_STREAMS, design_network
    from fluewatch.studies.pinch.reading import read_streams
    from fluewatch.studies.pinch.results import PinchStudy
    from fluewatch.studies.pinch.streams import WIDEST_APPROACH_K
    from fluewatch.studies.pinch.study import network_notes, network_result, targets_result
    from fluewatch.studies.pinch.targets import as_used, find_targets
    from fluewatch.views.pinch import kw_format, pinch_sections

    _check_range("--dt-min", dt_min, 0, WIDEST_APPROACH_K)
    _check_range("--stack-shift", stack_shift, 0, WIDEST_APPROACH_K)
    _check_range("--u", u_value, 2, 100_000, " W/(m2 K)")
    check_output(output)
    if plant is None and (furnace or start or end or stack_shift is not None):
        raise InputError("--furnace, --from, --to and --stack-shift are for stack gas: add --plant")
    dt_min_k = _USUAL_APPROACH_K if dt_min is None else dt_min
    sweep_k = _steps(sweep, WIDEST_APPROACH_K) if sweep else sorted({*_USUAL_SWEEP_K, dt_min_k})

    streams, notes = read_streams(streams_file, sheet, encoding)
    if plant:
        gas, gas_notes = _stack_gas(plant, furnace, start, end, stack_shift, not no_store)
        if taken := {stream.name for stream in streams} & {stream.name for stream in gas}:
            raise InputError(f"{streams_file}: the name {min(taken)!r} is needed for the stack gas")
        streams, notes = streams + gas, notes + gas_notes
    offered, streams = streams, as_used(streams, dt_min_k)
    targets, regions = find_targets(streams, dt_min_k), None
    if network or u_value or (output and len(streams) <= MOST_STREAMS):
        regions = design_network(streams, dt_min_k, targets)
        notes += network_notes(regions)
    elif output:
        notes.append(f"No network is designed for more than {MOST_STREAMS} streams.")
    found = targets_result(offered, dt_min_k, targets, sweep_k, u_value)
    if found.dt_min_k is None and (sweep or dt_min is not None):
        notes.append("--dt-min and --sweep change nothing: every stream has its own shift_k.")
    study = PinchStudy(**dict(found), **dict(network_result(regions, u_value)), notes=notes)

    if output:
        from fluewatch.web.drawings.pinch_grid import grid_elements

        sections = pinch_sections(study, grid_elements(regions or (), kw_format(study)))
        write_output(output, f"Pinch analysis of {streams_file.name}", sections)
    if as_json:
        print_json(study)
    else:
        print_sections(pinch_sections(study))


def _check_range(flag: str, value: float | None, low: float, high: float, unit: str = " K") -> None:
    if value is not None and not low <= value <= high:
        raise InputError(f"{flag} is {value:g}, and must be from {low:g} to {high:,g}{unit}")


def _steps(text: str, widest_k: float) -> list[float]:
    try:
        first, last, step = map(float, text.split(":"))
    except ValueError:
        raise InputError(f"--sweep: {text!r} is not FROM:TO:STEP, such as 5:40:5") from None
    if not (0 <= first <= last <= widest_k and 0 < step <= widest_k):
        raise InputError(f"--sweep: {text!r} must rise, within 0 to {widest_k:g} K")
    if (last - first) / step > _MOST_SWEEP_STEPS:
        raise InputError(f"--sweep: {text!r} is more than {_MOST_SWEEP_STEPS} steps")
    return [round(first + n * step, 9) for n in range(int((last - first) / step + 1e-9) + 1)]


def _stack_gas(
    plant_file: Path,
    furnaces: list[str] | None,
    start: str | None,
    end: str | None,
    shift_k: float | None,
    uses_store: bool,
) -> tuple[list["Stream"], list[str]]:
    from fluewatch.cli.terminal import progress_bar
    from fluewatch.library.jobs import open_job
    from fluewatch.plant.loading import load_plant
    from fluewatch.studies.audit import audit_history
    from fluewatch.studies.pinch.stack_gas import stack_streams

    plant, streams, notes = load_plant(plant_file), [], []
    period = period_from(start, end, plant.zone)
    with open_job(plant, uses_store, progress_bar) as job:
        for name in dict.fromkeys(plant.furnace_names(furnaces)):
            if plant.furnaces[name].is_constant:
                history = audit_history(plant, name)
            else:
                with job.reading(name) as records:
                    history = records.history(period)
            segments, remarks = stack_streams(history, shift_k)
            streams += segments
            notes += [*remarks, *history.warnings, *history.kept.assumptions]
    return streams, notes
