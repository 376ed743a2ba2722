import numpy as np
import pytest

from fluewatch.diagnosis.fuel_use.regression import Regression, t_95

# Longley (1967), Journal of the American Statistical Association 62, 819-841, with the certified
# values of NIST's Statistical Reference Datasets. The first column is y.
LONGLEY = np.array(
    [
        [60323, 83.0, 234289, 2356, 1590, 107608, 1947],
        [61122, 88.5, 259426, 2325, 1456, 108632, 1948],
        [60171, 88.2, 258054, 3682, 1616, 109773, 1949],
        [61187, 89.5, 284599, 3351, 1650, 110929, 1950],
        [63221, 96.2, 328975, 2099, 3099, 112075, 1951],
        [63639, 98.1, 346999, 1932, 3594, 113270, 1952],
        [64989, 99.0, 365385, 1870, 3547, 115094, 1953],
        [63761, 100.0, 363112, 3578, 3350, 116219, 1954],
        [66019, 101.2, 397469, 2904, 3048, 117388, 1955],
        [67857, 104.6, 419180, 2822, 2857, 118734, 1956],
        [68169, 108.4, 442769, 2936, 2798, 120445, 1957],
        [66513, 110.8, 444546, 4681, 2637, 121950, 1958],
        [68655, 112.6, 482704, 3813, 2552, 123366, 1959],
        [69564, 114.2, 502601, 3931, 2514, 125368, 1960],
        [69331, 115.7, 518173, 4806, 2572, 127852, 1961],
        [70551, 116.9, 554894, 4007, 2827, 130081, 1962],
    ]
)
CERTIFIED = [
    (-3482258.63459582, 890420.383607373),
    (15.0618722713733, 84.9149257747669),
    (-0.358191792925910e-01, 0.334910077722432e-01),
    (-2.02022980381683, 0.488399681651699),
    (-1.03322686717359, 0.214274163161675),
    (-0.511041056535807e-01, 0.226073200069370),
    (1829.15146461355, 455.478499142212),
]


def test_it_gives_nists_certified_values_for_longley():
    fit = Regression(np.column_stack([np.ones(16), LONGLEY[:, 1:]]), LONGLEY[:, 0])
    assert np.column_stack([fit.coefficients, fit.standard_errors]) == pytest.approx(
        np.array(CERTIFIED), rel=1e-8
    )
    assert (fit.deviation, fit.r_squared) == pytest.approx((304.854073561965, 0.995479004577296))


@pytest.mark.parametrize("freedom", [3, 5, 26, 200])
def test_students_t_leaves_five_per_cent_of_its_density_outside(freedom):
    t = np.linspace(0, 400, 400_001)
    density = (1 + t**2 / freedom) ** (-(freedom + 1) / 2)
    inside = np.trapezoid(density * (t <= t_95(freedom))) / np.trapezoid(density)
    assert inside == pytest.approx(0.95, abs=3e-4)


def test_a_held_out_point_is_not_fitted_on():
    fit = Regression(np.ones((4, 1)), np.array([1.0, 1.0, 1.0, 5.0]))
    assert fit.held_out_residuals(4) == pytest.approx([-4 / 3, -4 / 3, -4 / 3, 4])


@pytest.mark.parametrize("rho", [0.0, 0.6])
def test_a_sums_interval_holds_with_correlated_errors(rho):
    random, held = np.random.default_rng(5), []
    for _ in range(300):
        errors = np.convolve(random.normal(size=110), rho ** np.arange(31), "valid")
        x = np.column_stack([np.ones(80), random.uniform(0, 10, 80)])
        y = x @ [20, 3] + errors
        fit = Regression(x[:40], y[:40])
        held.append(abs(sum(y[40:] - x[40:] @ fit.coefficients)) <= fit.t * fit.sum_error(x[40:]))
    assert 0.91 <= np.mean(held) <= 0.99
