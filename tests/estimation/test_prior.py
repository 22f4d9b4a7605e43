"""A prior decides what the data does not, says so, and yields to good data."""

import json
from dataclasses import replace

import numpy as np
import pytest
from advice import shell_words

import cardiac
from cardiac.cli import main
from cardiac.core.holzapfel_ogden import PUBLISHED
from cardiac.core.misfit import Misfit
from cardiac.inference.materials.laws import LAWS
from cardiac.inference.prior_term import smooth_noise
from cardiac.writing.command import command_line
from cardiac.writing.table_files import as_csv

QUICK = {"mesh": "homogeneous", "jobs": 1, "starts": "usual"}
TRUTH = PUBLISHED["goktepe2011"]
SHEAR = np.linspace(0.02, 0.5, 25)
UNLOADED = ["a_f", "b_f", "a_s", "b_s", "a_fs", "b_fs"]  # by NF and NS


def curves(parameters=TRUTH, noise=0.0, shear=SHEAR, **options):
    exact = cardiac.simulate(parameters, shear, mesh="homogeneous", **options)
    rng = np.random.default_rng(0)
    noisy = [
        curve.with_force(curve.force + noise * curve.area * rng.normal(size=len(shear)))
        for curve in exact.curves
    ]
    return cardiac.Experiment("synthetic", tuple(noisy))


@pytest.fixture(scope="module")
def matrix_only():
    return cardiac.fit(curves(noise=0.02, modes=["NF", "NS"]), prior="typical", **QUICK)


@pytest.mark.parametrize("name", ["goktepe2011", "balaban2016-orthotropic"])
def test_exact_data_outweighs_the_prior_however_far_it_lies(name):
    fit = cardiac.fit(curves(PUBLISHED[name]), prior="typical", **QUICK)
    assert fit.converged
    assert fit.parameters == pytest.approx(PUBLISHED[name], rel=0.02)


def test_a_share_on_its_bound_is_recovered():
    law = LAWS["holzapfel-ogden-dispersed"]
    truth = TRUTH | {"kappa_f": 0.0, "kappa_s": 0.3}
    data = curves(truth, law=law, axes=[20, 10, 5], shear=np.linspace(-0.4, 0.4, 20))
    fit = cardiac.fit(data, law=law, axes=[20, 10, 5], prior="typical", **QUICK)
    assert fit.parameters == pytest.approx(truth, rel=0.02, abs=1e-3)


def test_what_no_mode_involves_is_the_priors_and_stays_undetermined(matrix_only):
    fit, prior = matrix_only, matrix_only.settings["prior"]
    assert fit.from_prior == fit.undetermined == UNLOADED
    assert fit.parameters["b_s"] == pytest.approx(prior["parameters"]["b_s"], rel=1e-3)
    lower, upper = fit.intervals["b_s"]
    assert lower == 1e-4  # its bound, since nothing rules out that the term is absent
    assert np.log(upper / fit.parameters["b_s"]) == pytest.approx(
        2.01 * np.log(prior["spread"]["b_s"]), rel=0.01
    )


def test_a_fit_stores_how_far_each_value_follows_the_prior(matrix_only):
    shares = dict(zip(TRUTH, matrix_only.covariance["prior_shares"], strict=True))
    assert [shares[name] for name in UNLOADED] == pytest.approx([1] * len(UNLOADED))
    assert shares["a"] < 0.01 and shares["b"] < 0.01


def test_a_population_weighs_as_a_prior_of_half_its_spread():
    data, centre = curves(noise=0.3, modes=["NF", "NS"]), {"a": 2.0, "b": 4.0}

    def fitted(factor, **more):
        prior = {"parameters": centre, "spread": dict.fromkeys(centre, factor), **more}
        return cardiac.fit(data, prior=prior, errors="absolute", **QUICK).parameters["b"]

    assert fitted(4, specimens=10) == pytest.approx(fitted(2), rel=0.005)
    assert fitted(4, specimens=10) < 0.98 * fitted(4)


def test_each_form_of_the_result_names_what_is_the_priors(matrix_only, tmp_path):
    assert str(matrix_only).count("undetermined, from the prior") == len(UNLOADED)
    row = as_csv([("data", matrix_only)], matrix_only.law, {}).splitlines()[1]
    assert f'"typical","{" ".join(UNLOADED)}"' in row
    matrix_only.save(tmp_path / "fit.json")
    assert cardiac.read_fit(tmp_path / "fit.json").from_prior == UNLOADED


def test_the_prior_closes_a_band_that_the_data_leaves_open(matrix_only):
    alone = cardiac.fit(matrix_only.data, prior=None, **QUICK)
    bands = [
        cardiac.simulate(fit, [0.3], modes=["FS"], mean_band=True).bands["FS"]
        for fit in (alone, matrix_only)
    ]
    truth = cardiac.simulate(TRUTH, [0.3], modes=["FS"], mesh="homogeneous")["FS"].stress
    assert np.isinf(bands[0]).all()
    assert -np.inf < bands[1][0] < truth < bands[1][1] < np.inf


def test_a_profile_includes_the_prior(matrix_only):
    interval = cardiac.profile(matrix_only, ["b_s"], jobs=1)["b_s"].interval
    assert interval[1] == pytest.approx(matrix_only.intervals["b_s"][1], rel=0.05)


def test_good_data_keeps_its_own_intervals():
    data = curves(noise=0.005)
    alone, both = (cardiac.fit(data, prior=prior, **QUICK) for prior in (None, "typical"))
    assert both.from_prior == []
    assert both.standard_errors == pytest.approx(alone.standard_errors, rel=0.05)


def test_correlated_errors_weigh_less_than_independent_ones():
    misfit = Misfit(curves(shear=np.linspace(0.005, 0.5, 100)).curves, "recorded")
    independent = np.random.default_rng(0).normal(size=(100, 600))
    variances = [smooth_noise(misfit, errors, fitted=0) ** 2 for errors in independent]
    assert min(variances) > 0.8 and np.median(variances) == pytest.approx(1, rel=0.15)
    assert smooth_noise(misfit, np.ones(600), fitted=0) == pytest.approx(np.sqrt(100))


def test_the_typical_prior_follows_the_scale_of_the_data(matrix_only):
    stiffer = [curve.with_force(1000 * curve.force) for curve in matrix_only.data.curves]
    fit = cardiac.fit(replace(matrix_only.data, curves=stiffer), prior="typical", **QUICK)
    for name, value in matrix_only.parameters.items():
        factor = 1000 if name in fit.law.stiffnesses else 1
        assert fit.parameters[name] == pytest.approx(factor * value, rel=1e-3)


def test_a_users_law_gets_a_prior_around_its_typical_values():
    @cardiac.law(stiffnesses="mu c")
    def reinforced(C, mu=1.0, c=7.0, power=2.5):
        I1, I4f = C[0, 0] + C[1, 1] + C[2, 2], C[0, 0]
        return mu * (I1 - 3) + c * power * (I4f - 1) ** 2

    fit = cardiac.fit(curves(modes=["NF"]), law=reinforced, prior="typical", **QUICK)
    assert fit.settings["prior"]["parameters"] == reinforced.typical
    assert fit.parameters["power"] == pytest.approx(2.5, rel=1e-3)


def test_a_prior_names_the_axes():
    turned = curves(noise=0.05, axes=[20, 5, -10], shear=np.linspace(-0.4, 0.4, 20))
    swapped = {"a_f": "a_s", "b_f": "b_s", "a_s": "a_f", "b_s": "b_f"}
    centre = {name: TRUTH[swapped.get(name, name)] for name in TRUTH}
    fit = cardiac.fit(turned, axes="fit", prior=centre, start=TRUTH | {"alpha_n": 20}, **QUICK)
    assert fit.parameters["a_s"] == pytest.approx(TRUTH["a_f"], rel=0.1)
    assert fit.axes[0] == pytest.approx(-70, abs=2)


def test_a_fit_does_not_depend_on_its_priors_file(matrix_only, tmp_path):
    path, data = tmp_path / "prior.json", matrix_only.data
    path.write_text(json.dumps({"parameters": {"b_s": 30}, "spread": {"b_s": 1.2}}))
    first = cardiac.fit(data, prior=path, output=tmp_path / "run", **QUICK)
    assert first.parameters["b_s"] == pytest.approx(30, rel=1e-3)
    assert first.from_prior == ["b_s"]
    path.unlink()
    resumed = cardiac.fit(data, prior=path, output=tmp_path / "run", **QUICK)
    repeated = cardiac.fit(first.data, **first.settings)
    assert resumed.parameters == repeated.parameters == first.parameters
    assert resumed.from_prior == first.from_prior
    assert repeated.settings == first.settings


@pytest.mark.parametrize("prior", ["typical", {"b_f": 30, "a_s": 1}])
def test_the_reports_command_repeats_the_fit(prior, capsys):
    fit = cardiac.fit("reconstructed-orthotropic", prior=prior, errors="relative", **QUICK)
    command = command_line(fit, {"data": "reconstructed-orthotropic"})
    assert main([*shell_words(command)[1:], "--json", "--jobs", "1"]) == 0
    assert json.loads(capsys.readouterr().out)["parameters"] == fit.parameters


def test_relative_errors_weigh_each_curve_down_by_its_size():
    data = curves(noise=0.02, modes=["FS", "NS"])
    fit = cardiac.fit(data, errors="relative", points="recorded", **QUICK)
    squares = np.array([np.mean(curve.stress**2) for curve in data.curves])
    errors = [np.linalg.norm(fit.predict(curve) - curve.force) for curve in data.curves]
    first, second = errors / np.sqrt(9 * squares + squares.mean())
    misfits = {name: part["misfit"] for name, part in fit.curve_misfits.items()}
    assert misfits["FS"] / misfits["NS"] == pytest.approx(first / second, rel=1e-3)
    assert fit.data.sha256 == data.sha256


def test_data_far_from_the_prior_is_warned_of():
    fit = cardiac.fit(curves(TRUTH | {"b": 0.5}), prior="typical", **QUICK)
    assert any("takes b more than 3 standard deviations" in text for text in fit.warnings)


@pytest.mark.parametrize(
    ("prior", "cause"),
    [
        ("tipical", "neither typical, none, a file"),
        ("~absent.json", "neither typical, none, a file"),
        ({}, "names no parameter"),
        ({"c": 1}, "Unknown parameter 'c'"),
        ({"a": 0}, "cannot be 0"),
        ({"parameters": {"a": 1}, "spread": {"a": 0.5}}, "a factor, and must exceed 1"),
        ({"parameters": {"a": 1}, "spread": {"a": "wide"}}, "Expected `float`, got `str`"),
        ({"parameters": {"b": 11}, "spreads": {"b": 1.01}}, "unknown field `spreads`"),
        ({"parameters": {"a": 1, "b": 8}, "correlations": {"a": {"b": 0.5}}}, "need a 'spread'"),
        ({"parameters": {"a": 1}, "spread": {"b": 2}}, "spread for b, but no value"),
        (
            {"parameters": {"a": 1, "b": 8}, "spread": {"a": 2}, "correlations": {"a": {"b": 2}}},
            "contradict",
        ),
    ],
)
def test_a_bad_prior_is_refused_with_its_cause(prior, cause):
    with pytest.raises(cardiac.InputError, match=cause):
        cardiac.fit("reconstructed-orthotropic", prior=prior, **QUICK)


def test_a_fit_of_another_law_is_no_prior(matrix_only):
    with pytest.raises(cardiac.InputError, match="belongs to the law holzapfel-ogden"):
        cardiac.fit(matrix_only.data, law="guan", prior=matrix_only, **QUICK)
