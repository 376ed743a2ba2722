"""An invoice's quantity against the statement's, in the invoice's own unit."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress

from pydantic import Field

from fluewatch.fuel_use.statements.closing import Signed
from fluewatch.fuel_use.statements.statement import UNITS
from fluewatch.fuel_use.statements.totals import StatementTotals, of_all, ratio_or_none
from fluewatch.plant import units
from fluewatch.plant.fuels import THERMS, FuelSettings
from fluewatch.record.entries import Name
from fluewatch.result import Figure, Share
from fluewatch.results.figures import J_PER_GJ


class Invoice(Signed):
    """As it is stored. A later one for the same month and fuel takes its place."""

    fuel: Name
    quantity: float
    unit: Name


class CheckedInvoice(Invoice):
    metered: Figure = Field(description="The statement's quantity, in the same unit")
    difference: Figure = Field(description="The invoice's less the statement's")
    difference_share: Share = Field(description="Of the statement's")


def counted_in(unit: str, fuel: FuelSettings) -> tuple[str, float]:
    """Which figure of a fuel's line the unit measures, and how much of it one is.

    Raises `ValueError` if it does not fit the fuel.
    """
    plain, basis = units.split_basis(unit)
    found = units.conversion(plain, units.GAS, units.MASS, units.ENERGY, units.VOLUME)
    is_gas = fuel.analysed.gas is not None
    if found.measure is units.ENERGY:
        if not (basis := basis or ("gross" if re.search(THERMS, plain) else None)):
            raise ValueError(f'gas is mostly billed gross; write "{plain} gross" or "{plain} net"')
        return f"{basis}_gj", found.scale / J_PER_GJ
    refusals = {
        f"only heat is {basis}": basis,
        f"{plain} does not say at which pressure and temperature; use Nm3, Sm3 or scf": is_gas
        and found.measure is units.VOLUME,
        f"a liquid or solid is not measured in {plain}": not is_gas and found.measure is units.GAS,
        "a volume needs the fuel's density in the plant file": found.measure is units.VOLUME
        and not fuel.density_kg_per_m3,
    }
    for refusal, applies in refusals.items():
        if applies:
            raise ValueError(refusal)
    return "quantity", found.scale * fuel.units_in(found.measure) / UNITS[fuel.analysed.unit][1]


def checked_invoices(
    invoices: Iterable[Invoice], totals: StatementTotals, fuels: Sequence[FuelSettings]
) -> list[CheckedInvoice]:
    by_name = {name: fuel for fuel in reversed(fuels) for name in (fuel.name, *fuel.formerly)}
    latest = {by_name[e.fuel].name if e.fuel in by_name else e.fuel: e for e in invoices}
    found = []
    for name, invoice in latest.items():
        metered = None
        with suppress(KeyError, ValueError):  # the plant file has changed since
            key, scale = counted_in(invoice.unit, fuel := by_name[name])
            lines = (line for line in totals.fuels if line.fuel in (name, *fuel.formerly))
            values = (x.quantity.value if key == "quantity" else getattr(x, key) for x in lines)
            metered = ratio_or_none(of_all(values), scale)
        difference = None if metered is None else invoice.quantity - metered
        found.append(
            CheckedInvoice(
                **dict(invoice),
                metered=metered,
                difference=difference,
                difference_share=ratio_or_none(difference, metered),
            )
        )
    return found
