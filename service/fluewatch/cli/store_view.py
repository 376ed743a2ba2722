"""What `store`, `backup` and `backfill` report."""

from zoneinfo import ZoneInfo

from fluewatch.engine.periods import local_iso, local_period, spans_text
from fluewatch.errors import InputError
from fluewatch.live.backfill import Backfilled
from fluewatch.plant.model import Plant
from fluewatch.result import Figure, IsoTime, Period, Result, Share
from fluewatch.results.figures import J_PER_GJ
from fluewatch.store.spans import Span
from fluewatch.store.totals import Totals
from fluewatch.store.upkeep import CheckedStore
from fluewatch.text import clock_text, figure

_ROUNDING_S = 1e-3


class Held(Result):
    fuel_coverage: Share
    fuel_gj: Figure


class BackfillReport(Period):
    fuel_coverage: Share  # as the sources gave it
    fingerprint: str
    dry_run: bool
    before: Held
    after: Held
    kept: list[Period]


class FurnaceReport(Result):
    first: IsoTime | None
    watermark: IsoTime | None
    is_in_plant_file: bool | None
    rows: dict[str, int]
    damaged: list[Period]
    closed_months: list[str]


class StoreReport(Result):
    is_sound: bool
    file_faults: list[str]
    furnaces: dict[str, FurnaceReport]


def _coverage(known_s: float, span: Span) -> float:
    return min(max(known_s, 0.0) / (span[1] - span[0]).total_seconds(), 1.0)


def _held(totals: Totals, span: Span) -> Held:
    is_known = totals.known_s > _ROUNDING_S >= totals.unmetered_s
    fuel_gj = totals.fuel_j / J_PER_GJ if is_known else None
    return Held(fuel_coverage=_coverage(totals.known_s, span), fuel_gj=fuel_gj)


def totals_text(totals: Totals, span: Span) -> str:
    known = _known_text(totals, _coverage(totals.known_s, span))
    return f"{known}, {figure(_held(totals, span).fuel_gj, 1, 'GJ')}"


def _known_text(totals: Totals, coverage: float) -> str:
    return f"{'firing' if totals.unmetered_s > _ROUNDING_S else 'fuel'} known {coverage:.1%}"


def backfill_report(
    done: Backfilled, fingerprint: str, is_trial: bool, zone: ZoneInfo
) -> BackfillReport:
    return BackfillReport(
        start=local_iso(done.start, zone),
        end=local_iso(done.end, zone),
        fuel_coverage=_coverage(done.known_s, (done.start, done.end)),
        fingerprint=fingerprint,
        dry_run=is_trial,
        before=_held(done.before, done.period),
        after=_held(done.after, done.period),
        kept=[local_period(span, zone) for span in done.kept],
    )


def print_backfill(name: str, done: Backfilled, is_trial: bool, zone: ZoneInfo) -> None:
    coverage = _coverage(done.known_s, (done.start, done.end))
    print(f"{name}: calculated {spans_text([(done.start, done.end)], zone)}; ", end="")
    print(_known_text(done.after, coverage))
    print(f"  stored before: {totals_text(done.before, done.period)}")
    print(f"  stored after:  {totals_text(done.after, done.period)}")
    if is_trial:
        print("  This was a dry run: nothing was changed.")


def kept_warning(name: str, done: Backfilled, zone: ZoneInfo) -> str:
    return (
        f"{name}: the sources have less data than the store for {spans_text(done.kept, zone)}. "
        "The stored results for that time are kept, with their earlier settings. If a tag was "
        "renamed, give the date in the furnace's `changes`. To replace them anyway, use "
        "--overwrite"
    )


def store_report(plant: Plant | None, checked: CheckedStore) -> StoreReport:
    """A backup is checked without a plant file."""
    zone = _zone_of(plant)
    furnaces = {
        name: FurnaceReport(
            first=local_iso(each.first, zone) if each.first else None,
            watermark=local_iso(each.watermark, zone) if each.watermark else None,
            is_in_plant_file=name in plant.furnaces if plant else None,
            closed_months=each.closed_months,
            rows=each.rows,
            damaged=[local_period((block.start, block.end), zone) for block in each.damage],
        )
        for name, each in checked.furnaces.items()
    }
    return StoreReport(
        is_sound=checked.is_sound, file_faults=checked.file_faults, furnaces=furnaces
    )


def print_check(report: StoreReport) -> None:
    for name, each in report.furnaces.items():
        times = [clock_text(time) for time in (each.first, each.watermark) if time]
        stray = "; not in the plant file" * (each.is_in_plant_file is False)
        print(f"{name}: {' to '.join(times) or 'no history'}{stray}")
        if each.closed_months:
            print(f"  closed: {', '.join(each.closed_months)}")
        for span in each.damaged:
            print(f"  damaged: {clock_text(span.start)} to {clock_text(span.end)}")
    if report.is_sound:
        print("The store is intact.")


def _zone_of(plant: Plant | None) -> ZoneInfo:
    return plant.zone if plant else ZoneInfo("UTC")


def refuse_damage(plant: Plant | None, checked: CheckedStore, preface: str = "") -> None:
    if checked.file_faults:
        fault = " ".join(checked.file_faults[0].split())
        raise InputError(f"{preface}the store's file is damaged ({fault}). Restore a backup")
    places = [
        f"{name} {spans_text([(d.start, d.end) for d in each.damage], _zone_of(plant))}"
        for name, each in checked.furnaces.items()
        if each.damage
    ]
    if places:
        raise InputError(
            f"{preface}the store is damaged: {'; '.join(places)}. `fluewatch backfill` over "
            "that time repairs it, if the sources still have the samples. Otherwise restore a "
            "backup, or delete that time with `fluewatch store delete`"
        )
