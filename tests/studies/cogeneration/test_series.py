from datetime import UTC, datetime, timedelta

import pytest

from fluewatch.errors import InputError

SERIES = """
[demand.series]
source = { kind = "file", path = "demand.csv" }
electric = { tag = "P", unit = "kW" }
thermal = { tag = "Q", unit = "MW" }
"""


@pytest.fixture
def from_rows(study, tmp_path):
    def of(rows, tables=""):
        start = datetime(2025, 1, 1, tzinfo=UTC)
        lines = [f"{(start + timedelta(hours=h)).isoformat()},{p},{q}\n" for h, p, q in rows]
        (tmp_path / "demand.csv").write_text("time,P,Q\n" + "".join(lines))
        return study(SERIES + tables, operating_hours=None, electricity=None, heat=None)

    return of


def test_a_year_by_the_hour_with_idle_nights(from_rows):
    day = [(0, -0.01)] * 6 + [(1000, 1)] * 12 + [(4000, 10)] * 6
    result = from_rows((hour, *day[hour % 24]) for hour in range(8760))
    assert result["operating_hours"] == pytest.approx(18 * 365)
    assert (result["electric"]["load_factor"], result["thermal"]["load_factor"]) == (0.5, 0.4)
    assert result["thermal_to_electric_ratio"] == 2
    assert len(result["notes"]) == 1


def test_samples_weigh_by_their_time_and_unknown_is_not_zero(from_rows):
    dense = [(4 + n / 4, 3000, 3) for n in range(4)]
    hourly = [(hour, 1000, 1) for hour in (0, 1, 2, 3, 5, 6, 7, 8, 9)]
    bad = [(10, "Bad Input", 1), (11, 1000, -9999)]
    result = from_rows(sorted(dense + hourly) + bad)
    assert result["electric"]["mean_kw"] == (9 * 1000 + 3000) / 10
    assert result["operating_hours"] == 8760
    assert "known for 83.3 %" in result["notes"][0]
    assert "less than a year" in result["notes"][1]


def test_a_plant_is_credited_only_with_what_each_hour_can_use(from_rows):
    engine = """
        [[options]]
        kind = "engine"
        power = "2 MW"
        electrical_efficiency = "40 %"
        thermal_efficiency = "40 %"
    """
    (option,) = from_rows([(0, 1000, 0), (1, 3000, 4)], engine)["options"]
    assert option["heat_used_gj_per_year"] == pytest.approx(2 * 3.6 * 8760 / 2)
    assert option["exported_mwh_per_year"] == pytest.approx(8760 / 2)


def test_a_series_with_no_good_samples_is_refused(from_rows):
    with pytest.raises(InputError, match="'Q' has fewer than two good samples"):
        from_rows([(0, 1, 1), (1, 1, "Bad"), (2, 1, "Bad")])


def test_a_series_and_annual_figures_are_not_mixed(study):
    with pytest.raises(InputError, match="with a series, leave out electricity, heat"):
        study(SERIES)


def test_spare_heat_cools_only_in_the_hours_that_need_cooling(study, tmp_path):
    rows = [
        f"2025-01-01T0{h}:00Z,9000,{q},{c}\n" for h, (q, c) in enumerate([(9, 5), (1, 2), (1, 0)])
    ]
    (tmp_path / "demand.csv").write_text("time,P,Q,C\n" + "".join(rows))
    plant = """cooling = { tag = "C", unit = "MW" }
[[options]]
kind = "gas_turbine"
power = "6 MW"
electrical_efficiency = "30 %"
thermal_efficiency = "45 %"
absorption_chiller = {}
"""
    result = study(SERIES + plant, operating_hours=None, electricity=None, heat=None)
    assert result["options"][0]["cooling_kw"] == pytest.approx(2000 / 3)
