"""The benchmark's bookkeeping. Its timings are for the book to show, not for a test to judge."""

import subprocess
import sys
import threading

import pytest

import cardiac
from cardiac.cli import main
from cardiac.cli.benchmark import engines, fits, sheets
from cardiac.cli.benchmark.probe import probe
from cardiac.cli.benchmark.process import measure


def test_an_estimate_is_the_counts_times_the_probe_plus_the_ladder(monkeypatch):
    def pretend(module, *arguments):
        cost = {"wall_s": 10.0, "cpu_s": 20.0, "peak_gb": 1.0}
        if module.endswith("probe"):
            timed = {"evaluation_s": 7.0, "gradient_s": 3.0, "misfit": 2.0, "distance": 0.0}
            return timed | {"evaluation_factorisations": 5, "gradient_factorisations": 1}, cost
        level = {"mesh": 1, "evaluations": 20, "gradients": 10, "factorisations": 100}
        fit = {"levels": [level], "misfit": 2.0, "converged": True, "parameters": {"a": 1.0}}
        return fit | {"at_bound": [], "undetermined": []}, cost

    monkeypatch.setattr(fits, "measure", pretend)
    monkeypatch.setattr(fits, "_compile", lambda *_: None)
    monkeypatch.setattr(fits, "fast_adjoint", lambda _: {"gradient_s": 1, "newton_s": 5})
    result = fits.benchmark("reconstructed-orthotropic", [1, 2, 4])
    assert [row["ratio"] for row in result["rows"]] == [1, 2, (20 * 7 + 10 * 3 + 20) / 10]
    assert fits.table(result).count("paper (estimate)") == 1


@pytest.mark.parametrize(
    ("of", "fitted", "ratios"),
    [
        ("engines", [1, 8, "auto"], ["1.00", "0.25"]),
        ("auto", [1, 8, "auto", *["hex1", "auto"] * 3], ["1.00", "0.25", *["1.00", "2.50"] * 3]),
    ],
)
def test_meshes_are_compared_after_a_run_that_compiles(of, fitted, ratios, monkeypatch, capsys):
    meshes = []

    def pretend(data, mesh, jobs, *options):
        meshes.append(mesh)
        fit = dict.fromkeys(["parameters", "axes", "mesh_errors", "mesh_moves"])
        cost = {"wall_s": {"auto": 5.0, "hex1": 2.0}.get(mesh, 20.0), "cpu_s": 1.0, "peak_gb": 1.0}
        fit["levels"] = [{"mesh": "hex3" if mesh == "auto" else mesh, "misfit": 1.0, "settled": []}]
        return fit | {"engine": "either", "r_squared": 0.9}, cost | {"converged": True}

    monkeypatch.setattr(engines, "run_fit", pretend)
    monkeypatch.setattr(engines, "load", lambda _: None)
    assert main(["benchmark", "reconstructed-orthotropic", f"--of={of}"]) == 0
    assert meshes == fitted
    rows = [line for line in capsys.readouterr().out.splitlines() if "either" in line]
    assert [row.split()[-1] for row in rows] == ratios


def test_a_failed_command_is_reported():
    with pytest.raises(cardiac.CardiacError, match="neither a file"):
        measure("cardiac", "fit", "nowhere")


@pytest.mark.fenics
def test_the_recipe_confirms_the_fast_optimum():
    data = cardiac.load("reconstructed-orthotropic", curves="NS")
    fix = {"a_f": 28, "b_f": 16, "a_s": 2, "b_s": 1, "a_fs": 0.1, "b_fs": 23}
    fit = cardiac.fit(data, mesh=1, points=8, fix=fix)
    timed = probe(fit, jobs=1)
    assert timed["misfit"] == pytest.approx(fit.misfit, abs=fit.misfit_error)
    assert timed["distance"] < 0.01
    assert timed["gradient_factorisations"] == 8


def test_another_child_that_ends_meanwhile_is_not_charged(tmp_path, monkeypatch):
    (tmp_path / "idle.py").write_text(
        "import os, time\nopen('began', 'w')\n"
        "while not os.path.exists('ended'):\n    time.sleep(0.1)\nprint('{}')"
    )
    busy = "import os, time\nwhile time.process_time() < 1 or not os.path.exists('began'): pass"
    monkeypatch.chdir(tmp_path)

    def other():
        subprocess.run([sys.executable, "-c", busy], check=False)
        (tmp_path / "ended").touch()

    threading.Thread(target=other).start()
    assert measure("idle")[1]["cpu_s"] < 1


def test_each_large_file_is_measured_against_its_small_one(monkeypatch, capsys):
    def in_this_process(module, command, data, *options):
        main([command, str(data), "--starts=usual", *options])
        return b"", {"wall_s": len(data.read_text().splitlines()) - 1, "cpu_s": 1, "peak_gb": 1}

    monkeypatch.setattr(sheets, "run", in_this_process)
    monkeypatch.setattr(sheets, "PAIRS", [((100, 2), (300, 3))])
    result = sheets.fit_sheets()
    assert [fit.get("ratio") for fit in result["fits"]] == [None, 3]
    assert 0 < result["fits"][1]["error"] < 0.2
    assert "3.00" in sheets.table(result)


@pytest.mark.parametrize("of", ["recipe", "engines", "auto", "axes", "sheets"])
@pytest.mark.parametrize("option", ["--meshes", "--whole-up-to", "--points", "--jobs"])
def test_an_option_reaches_its_benchmark_or_gets_a_warning(of, option, monkeypatch, capsys):
    def echo(*arguments, **options):
        return [arguments, options]

    monkeypatch.setattr(fits, "benchmark", echo)
    monkeypatch.setattr(engines, "compare_engines", echo)
    monkeypatch.setattr(engines, "compare_automatic", echo)
    monkeypatch.setattr(engines, "fit_axes", echo)
    monkeypatch.setattr(sheets, "fit_sheets", echo)
    data = [] if of == "sheets" else ["data"]
    assert main(["benchmark", *data, f"--of={of}", option, "77", "--json"]) == 0
    printed = capsys.readouterr()
    assert ("77" in printed.out) != (f"{option} has no effect" in printed.err)


def test_the_benchmark_of_sheets_refuses_other_data(capsys):
    assert main(["benchmark", "dokos2002", "--of=sheets"]) == 2
    assert "no DATA" in capsys.readouterr().err
