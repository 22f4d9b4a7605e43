"""Laws ranked by the tests that were left out of their fits."""

import html
import json
import logging
import shutil
import signal
import subprocess
import sys
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pytest

import cardiac
from cardiac.inference.comparing import trials
from cardiac.inference.experiment.sheet import SheetCurve
from cardiac.inference.materials.laws import LAWS, guccione

QUICK = {"mesh": "homogeneous", "prior": None, "starts": "usual", "jobs": 1}
FLAGS = ["--mesh", "homogeneous", "--starts", "usual", "--jobs", 1, "--curves", "FS,FN,SN,NS"]
DATA, TRANSVERSE = "reconstructed-transverse", "holzapfel-ogden-transverse"
OWN_LAW = """
import cardiac
from cardiac.material import exp

@cardiac.law(stiffnesses="a")
def own(C, a=1.0, b=5.0):
    return {}
"""
FUNG = "a * (exp(b * (C[0, 0] + C[1, 1] + C[2, 2] - 3)) - 1)"


@pytest.fixture(scope="module")
def data():
    """Exact curves of Guccione's law: three modes, and a biaxial protocol."""
    strain = np.linspace(0.02, 0.4, 10)
    curves = [cardiac.Curve(mode, strain, 0 * strain) for mode in ("FS", "SF", "SN")]
    fibre, cross = 1 + strain / 4, 1 + strain / 8
    curves.append(SheetCurve("2:1", "f", fibre, 0 * strain, "s", cross))
    curves.append(SheetCurve("2:1", "s", cross, 0 * strain, "f", fibre))
    truth = {"a": 0.5, "b_f": 25.0, "b_t": 8.0, "b_fs": 14.0}
    protocol = cardiac.Experiment("protocol", tuple(curves))
    model = cardiac.simulate(truth, protocol, law=guccione, mesh="homogeneous")
    return cardiac.Experiment("made", model.curves)


@pytest.fixture(scope="module")
def comparison(data):
    return cardiac.compare(data, [TRANSVERSE, "guccione"], points="recorded", **QUICK)


def scores(comparison):
    return {row.law: row.r_squared_left_out for row in comparison.laws}


def test_the_true_law_leads_and_beats_the_baseline(comparison):
    assert comparison.leaders == ["guccione"]
    best, other = comparison.laws
    assert best.r_squared_left_out > 0.999 > other.r_squared_left_out
    assert comparison.baseline.r_squared_left_out < 0.9
    assert (best.parameter_count, best.aic) == (4, best.fit.aic)
    assert other.r_squared == pytest.approx(other.fit.r_squared)


def test_the_score_is_that_of_plain_fits_to_the_other_tests(data, comparison):
    errors = []
    for test in (["FS"], ["SF"], ["SN"], ["2:1-f", "2:1-s"]):
        others = data.select(c.name for c in data.curves if c.name not in test)
        fit = cardiac.fit(others, law=TRANSVERSE, points="recorded", **QUICK)
        model = cardiac.simulate(fit, data.select(test))
        errors += [model[name].stress - data[name].stress for name in test]
    variance = np.concatenate([curve.stress for curve in data.curves]).var()
    expected = 1 - np.mean(np.concatenate(errors) ** 2) / variance
    assert comparison[TRANSVERSE].r_squared_left_out == pytest.approx(expected, rel=1e-9)


def test_nothing_of_a_test_reaches_the_fit_that_predicts_it(data, comparison):
    block = cardiac.Block.of(9)
    other = cardiac.Curve("SN", data["SN"].strain, 5e3 * data["SN"].force, block, weight=3)
    changed = replace(data, curves=tuple(other if c.name == "SN" else c for c in data.curves))
    again = cardiac.compare(changed, TRANSVERSE, points="recorded", **QUICK)
    before, after = comparison[TRANSVERSE], again[TRANSVERSE]
    assert after.fits["SN"].parameters == before.fits["SN"].parameters
    assert after.fits["FS"].parameters != before.fits["FS"].parameters
    baselines = [each.baseline.predictions["SN"] for each in (comparison, again)]
    np.testing.assert_array_equal(*baselines)


@pytest.mark.parametrize("option", ["start", "prior"])
def test_values_that_have_seen_the_data_are_refused(option, data, comparison):
    given = {option: comparison["guccione"].fit}
    with pytest.raises(cardiac.InputError, match=f"`{option}=` has seen FS, SN"):
        cardiac.compare(data.select(["FS", "SN"]), **QUICK | given)


def test_a_prior_and_relative_errors_reach_every_fit_and_leak_nothing(data):
    options = QUICK | {"prior": "typical", "errors": "relative"}
    (row,) = cardiac.compare(data, "guccione", **options).laws
    alone = cardiac.fit(data.select(["FS", "SN", "2:1-f", "2:1-s"]), law="guccione", **options)
    assert row.fits["SF"].parameters == alone.parameters
    assert row.fits["SF"].settings["prior"]["source"] == "typical"


def test_an_unknown_keyword_is_refused():
    with pytest.raises(TypeError, match="'meshes'"):
        cardiac.compare(DATA, meshes=1)
    with pytest.raises(TypeError, match="laws="):
        cardiac.compare(DATA, law="costa")


def test_a_named_value_goes_to_the_laws_that_have_the_name(data):
    named = {"fix": {"b_t": 7.0}, "bounds": {"b_f": (1, 20), "b": (1, 9)}, "start": {"a_f": 3.0}}
    found = cardiac.compare(data, [TRANSVERSE, "guccione"], **named, **QUICK)
    for fit in found["guccione"].fits.values():
        assert fit.parameters["b_t"] == 7 and fit.settings["bounds"] == {"b_f": [1, 20]}
    assert found[TRANSVERSE].fit.settings["start"] == {"a_f": 3.0}
    assert found["guccione"].parameter_count == 3
    assert "`fix=` sets b_t only in guccione." in found.notes and len(found.notes) == 3
    with pytest.raises(cardiac.InputError, match="'b_x', which none of the laws has"):
        cardiac.compare(data, fix={"b_x": 1}, **QUICK)


def test_a_fault_of_the_options_is_one_error(data):
    with pytest.raises(cardiac.InputError, match=r"^The seed"):
        cardiac.compare(data, seed=-1, **QUICK)


def test_a_built_in_law_with_too_many_parameters_does_not_apply(monkeypatch):
    some = {name: LAWS[name] for name in ("holzapfel-ogden", "guccione")}
    monkeypatch.setattr("cardiac.inference.comparing.entries.LAWS", some)
    sparse = cardiac.simulate("holzapfel2009", [0.2, 0.4], mesh="homogeneous")
    found = cardiac.compare(sparse.select(["FS", "SF", "SN"]), **QUICK)
    assert list(scores(found)) == ["guccione"]
    assert found.notes[0].startswith("holzapfel-ogden does not apply.")
    assert "leaves out holzapfel-ogden," in found.verdict


def test_a_single_test_is_a_clear_error(command):
    status, out, err = command("compare", DATA, "--curves", "FS")
    assert (status, out) == (2, "") and "at least two tests" in err


def test_laws_that_fail_cost_only_their_rows(command, tmp_path):
    energies = {"good": FUNG, "unknown": "a * nowhere", "broken": "(", "idle": "a * b * exp(9000)"}
    flags = []
    for name, energy in energies.items():
        (tmp_path / f"{name}.py").write_text(OWN_LAW.format(energy))
        flags += ["--law", tmp_path / f"{name}.py"]
    flags += ["--law", f"{tmp_path / 'broken.py'}:own"]
    status, out, _ = command("compare", DATA, *FLAGS, *flags, "--law", "guccione", "--json")
    found = json.loads(out)
    assert status == 0 and found["format_version"] == 1
    assert [row["law"] for row in found["laws"][:2]] == ["guccione", "own"]
    for row in found["laws"][2:]:
        assert row["r_squared_left_out"] is None and row["error"]
    failed = [Path(row["law"]).name for row in found["laws"][2:]]
    assert failed == ["unknown.py", "broken.py", "idle.py", "broken.py:own"]
    assert all(name in found["verdict"] for name in failed)


@pytest.mark.parametrize("prior", [{}, {"prior": "wang2013"}, {"prior": None}], ids=str)
def test_a_prior_from_the_same_pig_is_noted_whether_given_or_not(measured, prior):
    pig = measured("dokos2002").select(["FS", "SN", "NS"])
    found = cardiac.compare(pig, "holzapfel-ogden", mesh="homogeneous", starts="usual", **prior)
    is_noted = any("draws on published fits to this pig" in note for note in found.notes)
    assert is_noted == (prior != {"prior": None})


def test_a_prediction_that_fails_names_its_test(data, monkeypatch, tmp_path):
    def failing(fit, curves, options, predict=trials.predicted_stresses):
        if curves[0].name == "SF":
            raise cardiac.SolverError("No equilibrium.")
        return predict(fit, curves, options)

    monkeypatch.setattr(trials, "predicted_stresses", failing)
    (row,) = cardiac.compare(data, "guccione", output=tmp_path, **QUICK).laws
    assert (row.error, row.r_squared_left_out) == ("Without SF: No equilibrium.", None)
    assert list(row.errors) == ["FS", "SN", "2:1"] and row.r_squared > 0.99


def test_a_run_resumes_and_takes_more_laws(data, tmp_path, caplog):
    options = {"output": tmp_path / "run", **QUICK}
    first = cardiac.compare(data, "guccione", **options)
    kept = cardiac.read_fit(tmp_path / "run/guccione/without-2_1")
    assert kept.parameters == first["guccione"].fits["2:1"].parameters
    (tmp_path / "run/guccione/without-FS/prediction.json").unlink()
    (tmp_path / "run/guccione/without-SF/prediction.json").write_text("{")
    with caplog.at_level(logging.INFO, "cardiac"):
        second = cardiac.compare(data, ["guccione", TRANSVERSE], **options)
    assert "resuming: 3 of 10 fits are done" in caplog.messages
    assert scores(second)["guccione"] == scores(first)["guccione"]
    with pytest.raises(cardiac.InputError, match="max_evaluations = 200, not 9"):
        cardiac.compare(data, "guccione", max_evaluations=9, **options)
    with pytest.raises(cardiac.InputError, match="other data"):
        cardiac.compare(data.select(["FS", "SF", "SN"]), TRANSVERSE, **options)
    with pytest.raises(cardiac.InputError, match="holds other files"):
        cardiac.compare(data, "guccione", **options | {"output": tmp_path})


def test_a_damaged_fit_is_repeated(data, tmp_path):
    first = cardiac.compare(data, "guccione", output=tmp_path, **QUICK)
    for folder in ("all", "without-FS"):
        (tmp_path / "guccione" / folder / "result.json").unlink()
        (step,) = (tmp_path / "guccione" / folder).glob("*.npz")
        step.write_bytes(step.read_bytes()[:300])
    assert scores(cardiac.compare(data, "guccione", output=tmp_path, **QUICK)) == scores(first)


@pytest.mark.parametrize("prior", [None, "typical"])
def test_fits_that_had_not_begun_take_the_settings_of_those_that_had(data, tmp_path, prior):
    laws = ["guccione", TRANSVERSE]
    options = QUICK | {"prior": prior, "points": 12, "fix": {"b_t": 7.0}}
    first = cardiac.compare(data, laws, output=tmp_path, **options)
    shutil.rmtree(tmp_path / TRANSVERSE)
    shutil.rmtree(tmp_path / "guccione" / "without-SF")
    again = cardiac.compare(data, laws, output=tmp_path, jobs=1)
    assert scores(again) == scores(first)
    for law in laws:
        assert again[law].fits["SF"].settings == first[law].fits["SF"].settings
    assert "keeps what it began with: mesh = homogeneous" in " ".join(again.notes)


def test_specimens_are_ranked_together(command, tmp_path):
    markup = "&amp;" if sys.platform == "win32" else "<b>"  # Windows forbids <
    paths = [tmp_path / name for name in ("soft.csv", f"{markup}.csv", "stiff.csv")]
    for k, path in enumerate(paths):
        truth = {"a": 0.5 * 10**k, "b_f": 25.0, "b_t": 8.0 + k, "b_fs": 14.0}
        model = {"law": "guccione", "mesh": "homogeneous", "noise": 0.01, "seed": k}
        path.write_text(cardiac.simulate(truth, np.linspace(0.05, 0.4, 8), **model).to_csv())
    laws = [TRANSVERSE, "guccione"]
    found = cardiac.compare(paths, laws, output=tmp_path / "run", **QUICK)
    alone = [scores(cardiac.compare(path, laws, **QUICK)) for path in paths]
    assert scores(found.specimens["stiff"]) == pytest.approx(alone[2])
    assert scores(found) == pytest.approx({law: np.mean([a[law] for a in alone]) for law in laws})
    assert found.laws[0].law == "guccione"

    words = ["compare", *paths, "--law", TRANSVERSE, "--law", "guccione", "--jobs", 1]
    words += ["--output", tmp_path / "run", "--report", tmp_path / "laws.html"]
    status, out, err = command(*words, "--json")
    assert status == 0 and err.count("14 of 14 fits are done") == 3
    stored = json.loads(out)
    assert list(stored["specimens"]) == ["soft", markup, "stiff"]
    assert stored["verdict"] == found.verdict
    assert html.escape(markup) in (tmp_path / "laws.html").read_text(encoding="utf-8")
    assert len(list(tmp_path.glob("laws-*.html"))) == 3


def test_a_fault_in_any_specimen_is_found_before_the_first_fit(data, tmp_path):
    with pytest.raises(cardiac.InputError, match="of the same data"):
        cardiac.compare([data, data.select(["FS", "SF"])], **QUICK)
    with pytest.raises(cardiac.InputError, match=f"^{DATA}: Leaving a test out"):
        cardiac.compare([data, cardiac.load(DATA, curves="FS")], output=tmp_path, **QUICK)
    assert not list(tmp_path.iterdir())


@pytest.mark.skipif(sys.platform == "win32", reason="It has no SIGINT to send.")
def test_ctrl_c_ends_the_workers_without_a_traceback():
    words = [sys.executable, "-m", "cardiac", "compare", DATA, "--mesh=homogeneous", "--jobs=2"]
    listening = partial(signal.signal, signal.SIGINT, signal.default_int_handler)
    with subprocess.Popen(words, stderr=subprocess.PIPE, text=True, preexec_fn=listening) as run:
        next(line for line in run.stderr if "misfit" in line)
        run.send_signal(signal.SIGINT)
        rest = run.stderr.read()
    assert run.returncode == 130 and rest.endswith("interrupted.\n") and "Traceback" not in rest


def test_processes_and_a_cluster_give_the_same_scores(data, tmp_path):
    distributed = pytest.importorskip("distributed")
    (tmp_path / "own.py").write_text(OWN_LAW.format(FUNG))
    laws = [tmp_path / "own.py", "guccione"]
    expected = scores(cardiac.compare(data, laws, **QUICK))
    assert scores(cardiac.compare(data, laws, **QUICK | {"jobs": 2})) == expected
    with distributed.Client(processes=False, n_workers=1, dashboard_address=None) as client:
        found = cardiac.compare(data, laws, scheduler=client, output=tmp_path / "run", **QUICK)
    assert scores(found) == expected
    assert len(list(tmp_path.glob("run/*/*/prediction.json"))) == 8


@pytest.mark.ngsolve
def test_a_block_left_out_of_sheets_is_predicted_on_the_mesh(data):
    both = data.select(["FS", "2:1-f", "2:1-s"])
    model = {"mesh": 1, "engine": "ngsolve", "axes": (20, 0, 0), "jobs": 1}
    (row,) = cardiac.compare(both, "guccione", fix={"b_fs": 14.0}, **model).laws
    on_mesh = cardiac.simulate(row.fits["FS"], both.select(["FS"]), **model)
    np.testing.assert_allclose(row.predictions["FS"], on_mesh["FS"].stress)


def test_the_table_and_the_report(command, tmp_path):
    laws, report = ["--law", TRANSVERSE, "--law", "guccione"], tmp_path / "laws.html"
    status, out, _ = command("compare", DATA, *FLAGS, *laws, "--fix", "b=7", "--report", report)
    assert status == 0
    names = [line.split()[0] for line in out.splitlines()[2:6]]
    assert names == ["law", TRANSVERSE, "guccione", "baseline"]
    assert f"--fix sets b only in {TRANSVERSE}." in out
    assert report.read_text().count("data:image/png") == 1


def test_users_text_stays_text(data, tmp_path):
    text = "<i>$\\x$"
    curves = [*data.block_curves, *(replace(c, protocol=text) for c in data.sheet_curves)]
    named = cardiac.Experiment(text, tuple(curves), notes=(text,))
    found = cardiac.compare(named, replace(guccione, name=text), output=tmp_path / "run", **QUICK)
    found.write_report(tmp_path / "laws.html")
    for page in ((tmp_path / "laws.html").read_text(), found._repr_html_()):
        assert text not in page and "&lt;i&gt;$\\x$" in page


def test_dispersion_predicts_the_humans_tests(measured):
    found = cardiac.compare(
        measured("sommer2015-all"), "holzapfel-ogden-dispersed", mesh="homogeneous", jobs=1
    )
    assert len(found.tests) == 11
    assert found.laws[0].r_squared > 0.99 and found.laws[0].r_squared_left_out > 0.97
