"""A population of synthetic specimens, whose true centre and spread are known."""

import csv
import html
import json
import re
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.special import ndtri

import cardiac
from cardiac import InputError
from cardiac.core.holzapfel_ogden import PUBLISHED
from cardiac.inference.cohort.pooling import nearest_angles, pool

CENTRE = {"a": 1.0, "b": 7.0, "a_f": 15.0, "b_f": 12.0}
FACTORS = {"a": 1.6, "b": 1.2, "a_f": 1.6, "b_f": 1.2}
SHEAR = np.linspace(0.02, 0.5, 25)
LAW = "holzapfel-ogden-transverse"
OWN_LAW = """import cardiac
from cardiac.material import stiffening

@cardiac.law(stiffnesses="a")
def demiray(C, a=1.0, b=5.0):
    return a * stiffening(b, C[0, 0] + C[1, 1] + C[2, 2] - 3)
"""


def fitted(material, seed, modes=("FS", "NF"), noise=0.01, law=LAW, **options):
    data = cardiac.simulate(
        material, SHEAR, modes=modes, law=law, mesh="homogeneous", noise=noise, seed=seed
    )
    options = {"prior": None, "starts": "usual"} | options
    return cardiac.fit(data, law=law, mesh="homogeneous", **options)


@pytest.fixture(scope="module")
def materials():
    draws = np.random.default_rng(1).normal(size=(9, 4))
    draws = (draws - draws.mean(axis=0)) / draws.std(axis=0, ddof=1)
    return [
        {n: CENTRE[n] * FACTORS[n] ** z for n, z in zip(CENTRE, row, strict=True)} for row in draws
    ]


@pytest.fixture(scope="module")
def fits(materials):
    return [fitted(material, seed) for seed, material in enumerate(materials)]


@pytest.fixture(scope="module")
def cohort(fits):
    return cardiac.population(fits)


@pytest.fixture
def files(fits, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for number, fit in enumerate(fits[:4]):
        fit.save(f"{number}.json")
    return [f"{number}.json" for number in range(4)]


def stress(parameters, mode):
    return cardiac.simulate(parameters, [0.4], modes=mode, law=LAW, mesh="homogeneous")[
        mode
    ].stress[0]


def test_the_centre_and_the_spread_are_the_true_ones(cohort):
    for name, factor in FACTORS.items():
        standard_error = np.log(factor) / np.sqrt(len(cohort.specimens))
        assert abs(np.log(cohort.parameters[name] / CENTRE[name])) < standard_error
        # Nine specimens leave the spread uncertain, and Student's 95% range is 1.24 times Gauss's.
        assert 1.1 < np.log(cohort.spread[name]) / np.log(factor) < 1.5
    assert not cohort.undetermined and not cohort.warnings


def test_the_fits_own_errors_do_not_pass_for_a_spread():
    random = np.random.default_rng(0)
    errors = np.tile([0.05, 1.5], 40)
    values = 2 + 0.3 * random.normal(size=80) + errors * random.normal(size=80)
    pooled = pool(values, errors**2, centre=0.0, broad=2.0)
    assert values.std() > 1
    assert (pooled.mean, pooled.scatter) == pytest.approx((2, 0.3), abs=0.08)


def test_the_spread_holds_new_specimens_as_often_as_it_says():
    random, inside = np.random.default_rng(0), []
    for _ in range(300):
        errors = random.uniform(0.05, 0.8, 8)
        pooled = pool(
            0.5 * random.normal(size=8) + errors * random.normal(size=8), errors**2, 0.0, 2.0
        )
        inside.append(abs(0.5 * random.normal(size=20) - pooled.mean) < 1.96 * pooled.spread())
    assert 0.93 < np.mean(inside) < 0.99


def test_a_value_that_its_data_never_loaded_has_no_weight(fits, materials, cohort):
    blind = [fitted(materials[k], 20 + k, modes=["NF"], start={"a_f": 900}) for k in range(3)]
    assert all(fit.parameters["a_f"] == 900 for fit in blind)
    mixed = cardiac.population([*fits, *blind])
    assert mixed.spread["a_f"] == pytest.approx(cohort.spread["a_f"], rel=0.02)
    assert mixed.parameters["a_f"] == pytest.approx(cohort.parameters["a_f"], rel=0.1)


@pytest.mark.parametrize("prior", [None, "typical"])
def test_agreement_on_a_start_or_a_prior_is_no_measurement(materials, prior):
    blind = [fitted(materials[k], k, modes=["NF"], prior=prior) for k in range(5)]
    found = cardiac.population(blind)
    assert found.undetermined == ["a_f", "b_f"]
    assert found.spread["a_f"] > 4 and found.spread["b_f"] >= 1.7
    assert "a_f, b_f" in found.warnings[0]


def test_the_typical_curves_lie_among_the_specimens_where_the_means_do_not():
    """Each specimen has the same stress at 0.4, from another pair of stiffness and exponent."""
    materials = [
        CENTRE | {"a_f": 15 * np.exp(-b_f * 0.4**4), "b_f": b_f} for b_f in (2, 10, 60, 150)
    ]
    found = cardiac.population([fitted(each, k) for k, each in enumerate(materials)])
    mean = {name: np.mean([each[name] for each in materials]) for name in CENTRE}
    assert stress(mean, "FS") > 1.5 * stress(materials[0], "FS")
    assert stress(found, "FS") == pytest.approx(stress(materials[0], "FS"), rel=0.05)


def test_as_a_prior_it_supplies_what_a_new_specimen_did_not_measure(cohort):
    fit = fitted(CENTRE, 30, modes=["NF"], prior=cohort)
    assert fit.from_prior == ["a_f", "b_f"]
    assert fit.parameters == pytest.approx(CENTRE, rel=0.2)
    assert fit.intervals["a_f"][0] < CENTRE["a_f"] < fit.intervals["a_f"][1]


def test_a_parameter_that_every_fit_fixed_stays(materials):
    fits = [fitted(materials[k] | {"a_f": 0}, k, fix={"a_f": 0, "b_f": 3}) for k in range(3)]
    found = cardiac.population(fits)
    assert (found.parameters["a_f"], found.parameters["b_f"]) == (0, 3)
    assert found.fixed == ["a_f", "b_f"] and list(found.spread) == ["a", "b"]
    assert list(fitted(CENTRE, 5, prior=found).settings["prior"]["parameters"]) == ["a", "b"]


def test_fibres_to_either_side_of_a_right_angle_are_neighbours(fits):
    turned = [replace(fits[0], axes=[alpha, 0, 0]) for alpha in (80, -85, 88, -78)]
    alphas = np.array(nearest_angles(turned, fits[0].law))[:, 0]
    assert np.ptp(alphas) == pytest.approx(22)


def test_fitted_angles_reach_the_prior_but_not_the_material():
    both_ways = np.linspace(-0.4, 0.4, 16)
    options, fits = {"mesh": "homogeneous", "axes": "fit", "starts": "usual"}, []
    for alpha in (20, 30, 40):
        data = cardiac.simulate("wang2013", both_ways, axes=(alpha, 0, 0), mesh="homogeneous")
        fits.append(cardiac.fit(data, start=PUBLISHED["wang2013"] | {"alpha_n": alpha}, **options))
    found = cardiac.population(fits)
    assert found.angles["alpha_n"] == pytest.approx(30, abs=2)
    assert 20 < found.spread["alpha_n"] < 32  # Student's range for three values 10° apart is 25°
    truth = cardiac.simulate("wang2013", [0.3], mesh="homogeneous")
    assert cardiac.simulate(found, [0.3])["FS"].stress == pytest.approx(
        truth["FS"].stress, rel=0.02
    )
    prior = cardiac.fit(data, prior=found, **options).settings["prior"]
    assert prior["parameters"]["alpha_n"] == found.angles["alpha_n"]


def test_the_command_prints_a_file_that_the_others_take(command, files, fits):
    status, printed, _ = command("population", *files, "--report", "cohort.html")
    stored = json.loads(printed)
    assert status == 0 and (stored["format_version"], stored["kind"]) == (2, "population")
    assert stored["parameters"] == pytest.approx(cardiac.population(fits[:4]).parameters)
    assert Path("cohort.html").read_text().count("data:image/png") == 2
    Path("cohort.json").write_text(printed)

    status, table, _ = command("simulate", "cohort.json", "--shear", "0.4", "--modes", "FS")
    assert float(next(csv.DictReader(table.splitlines()))["stress_kPa"]) == pytest.approx(
        stress(stored["parameters"], "FS"), rel=1e-4
    )
    assert (
        f"a_f = {stored['parameters']['a_f']:.5g}"[:9]
        in command("export", "cohort.json", "--to", "ufl")[1]
    )
    options = ["--mesh", "homogeneous", "--law", LAW, "--prior", "cohort.json", "--json"]
    fit = json.loads(command("fit", "reconstructed-transverse", *options)[1])
    assert fit["settings"]["prior"]["spread"] == stored["spread"]

    Path("later.json").write_text(json.dumps(stored | {"format_version": 3}))
    assert "Upgrade" in command("simulate", "later.json")[2]
    assert "a population already" in command("population", "cohort.json", *files)[2]
    with pytest.raises(InputError, match="is a population"):
        cardiac.read_fit("cohort.json")


def test_a_batch_stands_for_its_fits(command, materials, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    markup = "&amp;" if sys.platform == "win32" else "<b>"  # Windows forbids <
    names = ["one.csv", f"{markup}two.csv", "three.csv"]
    for name, material in zip(names, materials, strict=False):
        Path(name).write_text(
            cardiac.simulate(material, SHEAR, law=LAW, mesh="homogeneous").to_csv()
        )
    Path("empty.csv").touch()
    options = ["--law", LAW, "--mesh", "homogeneous", "--starts", "usual", "--output", "runs"]
    Path("batch.json").write_text(command("fit", *names, "empty.csv", *options, "--json")[1])
    from_json, from_folder = cardiac.population("batch.json"), cardiac.population("runs")
    assert from_json.parameters == pytest.approx(from_folder.parameters, rel=1e-5)
    assert from_json.warnings == ["empty.csv has no fit, and is left out."]
    from_json.write_report("cohort.html")
    assert f"{html.escape(markup)}two" in Path("cohort.html").read_text(encoding="utf-8")


def test_a_users_law_is_asked_for_and_then_taken(command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("own.py").write_text(OWN_LAW)
    for a in (1, 2, 4):
        fitted({"a": a, "b": 5}, a, law="own.py").save(f"{a}.json")
    words = ["population", "1.json", "2.json", "4.json"]
    assert "Give its file with --law" in command(*words)[2]
    assert "another energy" in command(*words, "--law", "costa")[2]
    printed = command(*words, "--law", "own.py")[1]
    assert json.loads(printed)["parameters"]["a"] == pytest.approx(2, rel=0.05)


@pytest.mark.parametrize(
    ("more", "cause"),
    [
        ([], "at least 3 specimens, and has 2"),
        (["0.json"], "the same data"),
        (["other.json"], "different laws"),
        (["missing.json"], "Cannot read missing.json"),
        (["."], "no folder of a run"),
        (["2.json", "--report", "2.json"], "2.json"),
    ],
)
def test_fits_that_cannot_be_pooled_are_refused(command, files, plain_fit, more, cause):
    plain_fit.save("other.json")
    before = Path("2.json").read_bytes()
    status, printed, error = command("population", *files[:2], *more)
    assert (status, printed) == (2, "") and cause in error
    assert Path("2.json").read_bytes() == before


def test_parameters_in_place_of_fits_are_refused():
    with pytest.raises(InputError, match="takes fits"):
        cardiac.population([CENTRE] * 3)


@pytest.mark.parametrize("prior", [None, "typical"])
def test_a_weak_term_has_its_centre_and_its_spread(prior):
    """The softest specimens' sheets are lost in the noise, and the prior's are stiffer."""
    truth = PUBLISHED["wang2013"] | {"a_s": 1.5}
    values = truth["a_s"] * 2.5 ** ndtri((np.arange(18) + 0.5) / 18)
    options = {"modes": None, "noise": 0.05, "law": "holzapfel-ogden", "prior": prior}
    found = cardiac.population(
        [fitted(truth | {"a_s": a_s}, seed, **options) for seed, a_s in enumerate(values)]
    )
    assert found.parameters["a_s"] == pytest.approx(truth["a_s"], rel=0.2)
    assert 2.3 < found.spread["a_s"] < 3.3 and "a_s" not in found.undetermined


def test_the_fits_prior_does_not_count_for_each_specimen(materials):
    wrong = {"parameters": {"b_f": 3 * CENTRE["b_f"]}, "spread": {"b_f": 1.05}}
    fits = [fitted(each, k, noise=0.03, prior=wrong) for k, each in enumerate(materials)]
    assert np.median([fit.parameters["b_f"] for fit in fits]) > 1.5 * CENTRE["b_f"]
    assert cardiac.population(fits).parameters["b_f"] == pytest.approx(CENTRE["b_f"], rel=0.2)


@pytest.mark.parametrize(("factor", "side"), [(1000, "stiffer"), (0.001, "softer")])
def test_a_specimen_in_another_unit_is_named_with_its_factor(fits, factor, side):
    data = fitted(CENTRE, 40).data
    curves = [curve.with_force(factor * curve.force) for curve in data.curves]
    odd = cardiac.fit(cardiac.Experiment("odd", curves), law=LAW, mesh="homogeneous")
    warning = cardiac.population([*fits, odd]).warnings[0]
    times = re.match(rf"odd is ([\d,]+) times {side} than the median", warning)[1]
    assert float(times.replace(",", "")) == pytest.approx(1000, rel=0.3)


@pytest.mark.parametrize(
    "reading",
    [{"size": 4}, {"curves": "FS,NF"}, {"strain_range": (0, 0.3)}, {"zero": "first"}],
    ids=lambda reading: next(iter(reading)),
)
@pytest.mark.parametrize("columns", ["displacement_mm,force_mN", "strain,stress_kPa"])
def test_a_specimen_is_known_however_it_is_read(fits, reading, columns, tmp_path):
    data, path = fitted(CENTRE, 50, modes=["FS", "SF", "NF"], noise=0.001).data, tmp_path / "s.csv"
    rows = [
        f"{c.name},{x},{y}" for c in data.curves for x, y in zip(c.strain, c.stress, strict=True)
    ]
    path.write_text("\n".join([f"mode,{columns}", *rows]))
    options = {"mesh": "homogeneous", "starts": "usual", "size": 3}
    first, again = (cardiac.fit(path, law=LAW, **options | each) for each in ({}, reading))
    with pytest.raises(InputError, match="of the same data"):
        cardiac.population([first, *fits[:2], again])
    cardiac.population([first, *fits[:2]]).save(tmp_path / "cohort.json")
    with pytest.raises(InputError, match="`prior=` has seen FS"):
        cardiac.compare(path, LAW, prior=tmp_path / "cohort.json", **options | reading)
