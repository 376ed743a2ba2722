"""Random pinch problems, and a checker of networks that shares no code with the designer.

A problem is a list of rows as in a streams file. A network is the list of units in the JSON.
"""

import random

import pytest


def random_problem(seed, most_streams=15):
    """Coarse grids make ties and several pinches; some streams are isothermal, or nearly."""
    dice = random.Random(seed)
    step = dice.choice([0.1, 1, 10, 25, 50])
    is_awkward = dice.random() < 0.5
    rows = []
    for number in range(dice.randint(1, most_streams)):
        low, high = sorted(20 + step * n for n in dice.sample(range(int(400 / step)), 2))
        capacity = dice.randint(1, 4) if step >= 25 else 10 ** dice.uniform(-0.5, 2)
        duty = capacity * (high - low)
        if is_awkward and dice.random() < 0.25:
            high = low + dice.choice([0, 0, 0.01])
        kind = dice.choice(["hot", "cold"])
        supply, target = (high, low) if kind == "hot" else (low, high)
        shift = dice.choice([None, 0, 2.5, 12.5]) if is_awkward else None
        row = {"name": f"S{number}", "kind": kind, "supply_c": supply, "target_c": target}
        rows.append(row | {"duty_kw": duty, "shift_k": shift})
    return rows, dice.choice([0, 5, 10, 25])


def _shift(row, dt_min):
    return dt_min / 2 if row.get("shift_k") is None else row["shift_k"]


def least_utilities(rows, dt_min):
    """Heating is the largest shortfall above any temperature, found by trying every one."""
    spans = []
    for row in rows:
        sign = -1 if row["kind"] == "hot" else 1
        ends = (round(row[end] + sign * _shift(row, dt_min), 7) for end in ("supply_c", "target_c"))
        spans.append((*sorted(ends), sign * row["duty_kw"]))

    def shortfall(temp, inclusive):
        return sum(
            duty * min(1, max(0, (high - temp) / (high - low)))
            if high > low
            else duty * (low > temp or (inclusive and low == temp))
            for low, high, duty in spans
        )

    temps = {temp for low, high, _ in spans for temp in (low, high)}
    heating = max(0, *(shortfall(temp, both) for temp in temps for both in (False, True)))
    return heating, heating - sum(duty for *_, duty in spans)


def check_network(rows, dt_min, units):
    by_name = {row["name"]: row for row in rows}
    slack_kw = 1e-6 * sum(row["duty_kw"] for row in rows)
    for side, least in zip(("hot", "cold"), least_utilities(rows, dt_min), strict=True):
        used = sum(unit["duty_kw"] for unit in units if unit[side] is None)
        assert used == pytest.approx(least, abs=slack_kw), f"{side} utility"
    for unit in units:
        assert unit["duty_kw"] > 0
        if unit["hot"] and unit["cold"]:
            approach = sum(_shift(by_name[unit[side]], dt_min) for side in ("hot", "cold"))
            assert unit["hot_in_c"] - unit["cold_out_c"] > approach - 1e-4, "approach"
            assert unit["hot_out_c"] - unit["cold_in_c"] > approach - 1e-4, "approach"
    for row in rows:
        _check_stream(row, [unit for unit in units if unit[row["kind"]] == row["name"]])
    _check_flow_order(rows, units)


def _check_stream(row, units):
    """Follow the flow: no unit takes more of it than there is, or heat that it does not hold."""
    side, span = row["kind"], abs(row["supply_c"] - row["target_c"])
    sign = -1 if side == "hot" else 1
    assert sum(unit["duty_kw"] for unit in units) == pytest.approx(row["duty_kw"], rel=1e-5), "duty"
    passes = []
    for unit in units:
        start, end = (sign * (unit[f"{side}_{at}_c"] - row["supply_c"]) for at in ("in", "out"))
        assert -1e-5 < start <= end < span + 1e-5, "outside the stream's range"
        if span:
            share = unit[f"{side}_flow_share"]
            assert 0 < share <= 1 + 1e-6
            moved = unit["duty_kw"] / row["duty_kw"] * span / share
            assert end - start == pytest.approx(moved, rel=1e-4, abs=1e-5), "heat balance"
            passes.append((start, end, unit["duty_kw"]))
    for look_back in {point for start, end, _ in passes for point in (start, end)}:
        taken = sum(
            duty * min(1, max(0, (look_back - start) / max(end - start, 1e-12)))
            for start, end, duty in passes
        )
        assert taken <= row["duty_kw"] * (look_back / span + 1e-4), "heat that the stream lacks"


def _check_flow_order(rows, units):
    """Walk each unsplit stream through the units as they are listed, hot end first."""
    for row in rows:
        side = row["kind"]
        own = [unit for unit in units if unit[side] == row["name"]]
        if all(unit[f"{side}_flow_share"] == 1 for unit in own):
            temp = row["supply_c"]
            for unit in own if side == "hot" else own[::-1]:
                assert unit[f"{side}_in_c"] == pytest.approx(temp, abs=1e-4), "order"
                temp = unit[f"{side}_out_c"]
