"""Hexahedra that refine themselves, and the estimate by which they stop."""

import json
import os
from dataclasses import replace
from pathlib import Path

import meshio
import numpy as np
import pytest

import cardiac
from cardiac.cli import main
from cardiac.core.block import Block
from cardiac.core.holzapfel_ogden import PUBLISHED, holzapfel_ogden
from cardiac.core.law import ANGLES
from cardiac.inference.experiment.sheet import SheetCurve
from cardiac.inference.materials.laws import guccione
from cardiac.inference.models import corrected, requirements
from cardiac.inference.models.accuracy import LEAST_ERROR, mesh_errors
from cardiac.inference.models.choice import Recipe, choose_model
from cardiac.inference.models.meshes import LEVELS
from cardiac.support import workers

pytestmark = pytest.mark.ngsolve

# Stresses in kPa at shears of 0.15, 0.3 and 0.45, from an independent implementation.
CONVERGED = {
    "FS": (0.38436, 2.542, 16.34448),
    "FN": (0.35629, 2.29037, 11.85289),
    "SF": (0.18101, 0.71615, 2.96581),
    "SN": (0.15554, 0.55298, 1.72839),
    "NF": (0.13526, 0.41231, 1.27607),
    "NS": (0.13224, 0.40417, 1.2531),
}
FIX = {"a_f": 28.6, "b_f": 15.8, "a_s": 2, "b_s": 1, "a_fs": 0.1, "b_fs": 23}
SOFT_MODE = {"data": cardiac.load("reconstructed-orthotropic", curves="NS"), "fix": FIX, "jobs": 1}


def test_forces_are_within_a_per_cent_of_the_converged_ones():
    model = cardiac.simulate("balaban2016-orthotropic", [0.15, 0.3, 0.45], mesh="auto", jobs=1)
    for mode, stresses in CONVERGED.items():
        assert model[mode].stress == pytest.approx(stresses, rel=0.01)


@pytest.mark.parametrize(
    ("law", "values", "size", "mode", "strain"),
    [
        (holzapfel_ogden, PUBLISHED["holzapfel2009"], (3, 3, 3), "NS", 0.4),
        (holzapfel_ogden, PUBLISHED["goktepe2011"], (8, 8, 3), "NF", 0.4),
        (holzapfel_ogden, PUBLISHED["wang2013"], (2, 3, 5), "NN", -0.1),
        (guccione, guccione.typical, (3, 6, 3), "SN", 0.3),
    ],
)
def test_the_estimate_does_not_understate_the_error(law, values, size, mode, strain):
    curve = cardiac.Curve(mode, [strain / 2, strain], [0, 0], Block(size))
    forces, states = [], ()
    for level in LEVELS[:4]:
        model = choose_model(law, [curve], level, Recipe(loads=None), states=states)
        response = model.respond(law.vector(values))
        forces.append({mode: response.force(curve)})
        states = response.states
    finest = forces[-1][mode]
    estimate = None
    for k in (1, 2):
        estimate = mesh_errors(LEVELS[k], forces[k], forces[k - 1], estimate)
        assert estimate[mode] >= np.linalg.norm(forces[k][mode] - finest) / np.linalg.norm(finest)


def test_a_fit_says_how_accurate_it_is_and_resumes(tmp_path):
    fit = cardiac.fit(**SOFT_MODE, mesh="auto", output=tmp_path / "run")
    assert [level.mesh for level in fit.levels] == ["homogeneous", "hex1", "hex2", "hex3"]
    assert (fit.engine, fit.converged) == ("ngsolve", True)
    assert 0 < fit.mesh_errors["NS"] < 0.01
    assert fit.mesh_moves["a"] == pytest.approx(
        1 - fit.levels[-2].parameters["a"] / fit.parameters["a"]
    )
    (tmp_path / "run" / "level-hex3-1.npz").unlink()
    resumed = cardiac.fit(**SOFT_MODE, mesh="auto", output=tmp_path / "run")
    assert (resumed.parameters, resumed.levels[2]) == (fit.parameters, fit.levels[2])
    (path,) = cardiac.write_paraview(cardiac.read_fit(tmp_path / "run"), tmp_path, jobs=1)
    drawn = meshio.read(path)
    on_plate = drawn.point_data["displacement"][drawn.points[:, 2] == 3]
    np.testing.assert_allclose(on_plate, np.tile([0, 1.5, 0], (len(on_plate), 1)), atol=1e-12)


def test_a_sheet_beside_the_block_has_no_mesh_error():
    stretch = np.linspace(1.01, 1.1, 5)
    block = cardiac.load("reconstructed-orthotropic", curves="NS").curves
    sheet = cardiac.Experiment("sheet", [SheetCurve("1:1", "f", stretch, stretch, "s", stretch)])
    sheets = cardiac.simulate("balaban2016-orthotropic", sheet).curves
    data = cardiac.Experiment("both", (*block, *sheets))
    errors = cardiac.fit(data, mesh="hex2", fix=FIX, jobs=1).mesh_errors
    assert errors["NS"] > errors["1:1-f"] == 0


def test_a_fit_says_when_the_memory_ends_its_refinement(monkeypatch):
    monkeypatch.setattr(requirements, "free_gigabytes", lambda: LEVELS[1].gigabytes * 1.1)
    fit = cardiac.fit(**SOFT_MODE, mesh="auto")
    assert fit.levels[-1].mesh == "hex2"
    assert any("above the 1% asked for" in each and "memory" in each for each in fit.warnings)


def test_more_processes_than_the_memory_holds_give_no_coarser_mesh(monkeypatch):
    for module in (requirements, workers):
        monkeypatch.setattr(module, "free_gigabytes", lambda: LEVELS[2].gigabytes * 1.1)
    assert cardiac.simulate("wang2013", [0.3], modes="NF,NS", jobs=2).mesh == "hex3"
    with workers.open_workers(2) as pool:
        pool.make_room(LEVELS[2].gigabytes)
        assert len(set(pool.map(lambda _: os.getpid(), range(20)))) == 1


def test_a_looser_tolerance_stops_sooner_also_after_starts_on_a_cluster(capsys):
    distributed = pytest.importorskip("distributed")
    local = {"n_workers": 1, "processes": False, "host": "127.0.0.1", "dashboard_address": None}
    command = ["fit", "reconstructed-orthotropic", "--curves=NS", "--starts=2", "--json"]
    command += ["--mesh=auto", "--mesh-tolerance=5%", *(f"--fix={n}={v}" for n, v in FIX.items())]
    with distributed.LocalCluster(protocol="tcp", **local) as cluster:
        assert main([*command, f"--scheduler={cluster.scheduler_address}"]) == 0
    result = json.loads(capsys.readouterr().out)
    assert [level["mesh"] for level in result["levels"]] == ["hex1", "hex2"]
    assert [minimum["count"] for minimum in result["minima"]] == [2]
    assert 0.01 < result["mesh_errors"]["NS"] < 0.05


def corrected_and_direct(curves, law, parameters, **recipe):
    """A model of hex2 by correction, its first response, and the model of hex2 itself."""
    states = choose_model(law, curves, LEVELS[0]).respond(parameters).states
    model = choose_model(law, curves, LEVELS[1], Recipe(corrected=True, **recipe), states=states)
    return model, model.respond(parameters), choose_model(law, curves, LEVELS[1], states=states)


def test_a_correction_gives_the_fine_forces_and_slopes_also_after_a_step():
    law, strain = holzapfel_ogden.turned, np.linspace(0.1, 0.3, 5)
    curves = [cardiac.Curve("FS", strain, strain, normal=normal) for normal in (False, True)]
    start = law.vector(PUBLISHED["goktepe2011"] | {"alpha_n": 20, "beta_s": 5, "gamma_f": 0})
    model, near, direct = corrected_and_direct(curves, law, start)
    moved = start * np.resize([1.05, 0.95, 0.97], len(start))
    coarse = choose_model(law, curves, LEVELS[0]).respond(moved)
    near_fine, fine = model.respond(moved, near), direct.respond(moved)
    size = np.linalg.norm(fine.force(curves[0]))
    for curve in curves:
        force, jacobian = fine(curve)
        assert np.linalg.norm(coarse.force(curve) - force) > 4e-3 * size
        assert np.linalg.norm(near_fine.force(curve) - force) < 1e-3 * size
        left, whole = ((each(curve)[1] - jacobian) * moved for each in (near_fine, coarse))
        assert np.linalg.norm(left) < np.linalg.norm(whole) / 10


def test_a_correction_is_measured_again_only_after_a_long_step():
    law, curves = holzapfel_ogden, SOFT_MODE["data"].curves
    start = law.vector(PUBLISHED["goktepe2011"])
    model, near, direct = corrected_and_direct(curves, law, start)
    assert model.respond(1.01 * start, near).corrections[0] is near.corrections[0]
    far = start * [4, 0.5, 1, 1, 1, 1, 1, 1]
    renewed, fine = model.respond(far, near).force(curves[0]), direct.respond(far).force(curves[0])
    assert np.linalg.norm(renewed - fine) < 1e-3 * np.linalg.norm(fine)


def test_a_settled_curve_keeps_its_mesh_and_its_estimate(monkeypatch, tmp_path):
    monkeypatch.setattr("cardiac.inference.fitting.step.SETTLING_LEVEL", 2)  # for speed
    data = cardiac.load("reconstructed-orthotropic", curves=["FN", "NS"])
    options = {"fix": FIX, "jobs": 1, "mesh": "auto", "output": tmp_path}
    fit = cardiac.fit(data, **options)
    assert (fit.levels[-1].mesh, fit.levels[-1].settled) == ("hex3", ["FN"])
    assert fit.mesh_errors["FN"] >= LEAST_ERROR
    with np.load(tmp_path / "level-hex3-1.npz") as kept:
        assert json.loads(str(kept["record"]))["meshes"] == ["hex1", "hex1", "hex2", "hex3"]
    assert cardiac.read_fit(tmp_path).levels == fit.levels


@pytest.mark.parametrize("mode", ["NS", "FF"])
@pytest.mark.parametrize("level", LEVELS[:2], ids=str)
def test_mirrors_leave_the_force_as_it_is(mode, level):
    curve = cardiac.Curve(mode, [0.05, 0.1], [0, 0], Block((2, 3, 4)))
    values, forces = PUBLISHED["goktepe2011"] | dict.fromkeys(ANGLES, 0), []
    for law in (holzapfel_ogden, holzapfel_ogden.turned):  # a turned law is given no mirror
        model = choose_model(law, [curve], level, Recipe(loads=None))
        forces.append(model.respond(np.array([values[n] for n in law.names])).force(curve))
    assert forces[0] == pytest.approx(forces[1], rel=1e-8)


def test_a_fit_does_not_follow_a_corrections_error_along_a_valley():
    data = Path(__file__).parents[1] / "released/version-2/shear.csv"  # its sheets hardly act
    fit = cardiac.fit(data, mesh="auto", mesh_tolerance=0.03, jobs=1)
    assert min(fit.history) == pytest.approx(fit.misfit)
    assert len(fit.history) < 10


def test_a_fit_ends_at_the_first_level_that_it_cannot_solve(monkeypatch):
    def without_patience_on_hex3(coarse, mesh, earlier):
        task = on_fine_mesh(coarse, mesh, earlier)
        return replace(task, max_factorisations=1) if mesh == LEVELS[2] else task

    on_fine_mesh = corrected._on_fine_mesh
    monkeypatch.setattr(corrected, "_on_fine_mesh", without_patience_on_hex3)
    fit = cardiac.fit(**SOFT_MODE, mesh="auto")
    assert [level.mesh for level in fit.levels[-2:]] == ["hex2", "hex3"]
    assert "did not find one" in fit.levels[-1].message
    assert (fit.converged, fit.misfit) == (True, fit.levels[-2].misfit)
    assert any("above the 1% asked for" in each and "hex2" in each for each in fit.warnings)


def test_a_steep_law_is_carried_to_the_next_level_in_a_few_factorisations():
    law, curve = holzapfel_ogden.turned, cardiac.Curve("FS", [0.1, 0.33], [0, 0], Block((4, 4, 4)))
    steep = np.array([2.86, 5.29, 1.89, 28.9, 0.39, 26.9, 0.011, 192, -19.4, -19.4, -29.1])
    model, *_ = corrected_and_direct([curve], law, steep)
    assert model.work["factorisations"] < 20


def test_the_prior_does_not_draw_a_finer_level_away_from_the_optimum(measured):
    """This law misses the pig, and the noise that it leaves at a start would weigh too much."""
    fit = cardiac.fit(measured("dokos2002"), law="guan", mesh_tolerance=0.1, jobs=1)
    assert fit.levels[-1].mesh == "hex2"
    assert fit.levels[-1].history == pytest.approx(
        np.full(fit.levels[-1].evaluations, fit.misfit), rel=0.03
    )
