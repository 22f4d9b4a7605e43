"""The band of a new measurement."""

from dataclasses import replace

import numpy as np
import pytest
from advice import remedies

import cardiac

EVEN = {"mesh": "homogeneous"}
QUICK = EVEN | {"starts": "usual", "prior": None, "points": "recorded"}
SHEAR = np.linspace(0.02, 0.5, 25)


def noisy(seed, size=3):
    """With a constant error of 0.05 kPa, and a proportional one of 4%."""
    exact, random = (
        cardiac.simulate("goktepe2011", SHEAR, size=size, **EVEN),
        np.random.default_rng(seed),
    )
    curves = [
        c.with_force(random.normal(c.force, np.hypot(0.05 * c.area, 0.04 * c.force)))
        for c in exact.curves
    ]
    return cardiac.Experiment("measured", curves)


def inside(fit, data, **options):
    bands = cardiac.simulate(fit, data, **options).bands
    lower, upper = np.hstack([bands[curve.name] for curve in data.curves])
    stress = np.hstack([curve.stress for curve in data.curves])
    return ((lower <= stress) & (stress <= upper))[np.isfinite(upper)]


@pytest.fixture(scope="module")
def fit():
    return cardiac.fit(noisy(0), **QUICK)


def test_the_band_holds_19_of_20_new_points_in_a_block_of_any_size():
    held = []
    for seed in range(8):
        fit = cardiac.fit(noisy(seed), **QUICK)
        held += [inside(fit, noisy(100 + seed, size=7), intervals=True)]
    assert len(np.hstack(held)) == 8 * 6 * len(SHEAR)
    assert 0.93 <= np.mean(held) <= 0.97
    assert inside(fit, noisy(100), mean_band=True).mean() < 0.7


def test_a_result_without_its_scatter_takes_it_from_its_residuals(fit):
    covariance = {key: value for key, value in fit.covariance.items() if key != "scatter"}
    new, old = (
        np.diff(cardiac.simulate(each, SHEAR, intervals=True).bands["FS"], axis=0)
        for each in (fit, replace(fit, covariance=covariance))
    )
    assert old == pytest.approx(new, rel=0.15)


def test_the_band_is_unbounded_beyond_what_was_tested(fit):
    tests = {"shear": [0.3, 0.5, 0.55], "modes": "FS", "stretch": [1.02]}
    model = cardiac.simulate(fit, intervals=True, **tests)
    assert np.isfinite(model.bands["FS"]).tolist() == [[True, True, False]] * 2
    assert np.isinf(model.bands["1:1-f"]).all()
    (remedy,) = remedies(model.warnings[-1])
    trusting = cardiac.simulate(fit, intervals=True, **tests, **remedy)
    assert all(np.isfinite(ends).all() for ends in trusting.bands.values())


@pytest.mark.parametrize("name", ["dokos2002", "sommer2015", "sommer2015-biaxial"])
def test_the_band_holds_nine_in_ten_points_of_the_tests_left_out(name, measured):
    data, held = measured(name), []
    for test in dict.fromkeys(curve.test for curve in data.curves):
        seen = data.select([curve.name for curve in data.curves if curve.test != test])
        unseen = data.select([curve.name for curve in data.curves if curve.test == test])
        held += list(inside(cardiac.fit(seen, **EVEN), unseen, intervals=True))
    assert len(held) > 0.9 * sum(len(curve.strain) for curve in data.curves)
    assert np.mean(held) >= 0.9
