"""Sheets and strips, trial data, and the options of ``simulate``."""

import io
import shlex
from itertools import product

import numpy as np
import pandas as pd
import pytest
from advice import remedies

import cardiac
from cardiac.cli import build_parser, main
from cardiac.core import finite_element
from cardiac.core.holzapfel_ogden import PUBLISHED
from cardiac.material import positive_part

SET = "goktepe2011"
EVEN = {"mesh": "homogeneous"}


@cardiac.law(stiffnesses="mu k")
def reinforced(C, mu=2.0, k=5.0):
    return mu / 2 * (C[0, 0] + C[1, 1] + C[2, 2] - 3) + k / 4 * positive_part(C[0, 0] - 1) ** 2


@pytest.fixture(autouse=True)
def in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def shell(capsys):
    def run(command, status=0):
        assert main(shlex.split(command)) == status
        return capsys.readouterr()

    return run


def listed(values):
    return ",".join(f"{value:.4g}" for value in values)


@pytest.mark.parametrize(
    ("protocol", "f", "s"),
    [("1:1", 1.2, 1.2), ("1:0.5", 1.2, 1.1), ("1:4", 1.05, 1.2), ("s@1.1", 1.2, 1.1)],
)
def test_a_sheet_has_the_stresses_of_the_closed_form(protocol, f, s):
    model = cardiac.simulate(reinforced.typical, stretch=1.2, biaxial=protocol, law=reinforced)
    thickness = 1 / (f * s)
    along = 2 * (f**2 - thickness**2) + 5 * f**2 * (f**2 - 1)
    assert model[f"{protocol}-f"].stress == pytest.approx([along])
    assert model[f"{protocol}-s"].stress == pytest.approx([2 * (s**2 - thickness**2)])


def test_a_strip_has_the_stress_of_the_closed_form():
    model = cardiac.simulate(reinforced.typical, stretch=1.2, uniaxial="f,n", law=reinforced)
    matrix = 2 * (1.2**2 - 1 / 1.2)
    assert [curve.name for curve in model.curves] == ["strip-f", "strip-n"]
    assert model["strip-f"].stress == pytest.approx([matrix + 5 * 1.2**2 * (1.2**2 - 1)])
    assert model["strip-n"].stress == pytest.approx([matrix])


def test_the_table_reads_back_as_the_same_tests(shell, tmp_path):
    stretch = np.linspace(1.01, 1.1, 10)
    tests = {"biaxial": "1:1,0.5:1,f@1.05", "uniaxial": "f,s"}
    flags = " ".join(f"--{name} {value}" for name, value in tests.items())
    table = shell(f"simulate {SET} --stretch {listed(stretch)} {flags}").out
    (tmp_path / "sheets.csv").write_text(table)
    read, model = cardiac.load("sheets.csv"), cardiac.simulate(SET, stretch=stretch, **tests)
    for got, wanted in zip(read.curves, model.curves, strict=True):
        assert got.stretches.keys() == wanted.stretches.keys()
        assert got.stretch == pytest.approx(wanted.stretch)
        assert got.stress == pytest.approx(wanted.stress)


def test_a_folder_of_noisy_tables_fits_back_to_its_parameters(shell, tmp_path):
    (tmp_path / "trial").mkdir()
    tests = {
        "shear": f"--shear {listed(np.linspace(0.02, 0.5, 25))} --mesh homogeneous",
        "sheets": f"--stretch {listed(np.linspace(1.004, 1.1, 25))} --biaxial 1:1,1:0.5,0.5:1",
    }
    for name, flags in tests.items():
        table = shell(f"simulate {SET} {flags} --noise 0.5% --seed 4").out
        (tmp_path / "trial" / f"{name}.csv").write_text(table)
    (tmp_path / "fit.json").write_text(
        shell("fit trial --mesh homogeneous --starts usual --json").out
    )
    fit = cardiac.read_fit("fit.json")
    assert len(fit.data.curves) == 12
    assert fit.parameters == pytest.approx(PUBLISHED[SET], rel=0.1)


def test_noise_has_its_size_and_follows_its_seed():
    shear = np.linspace(0, 0.5, 2000)
    exact = cardiac.simulate(SET, shear, modes="FS,NS", **EVEN)

    def errors(**options):
        noisy = cardiac.simulate(SET, shear, modes="FS,NS", noise=0.02, **EVEN, **options)
        assert "Synthetic noise" in noisy.notes[-1]
        return np.array([(noisy[c.name].force - c.force) / c.force.max() for c in exact.curves])

    first = errors(seed=1)
    assert first.std(axis=1) == pytest.approx(0.02, rel=0.05)
    assert abs(np.corrcoef(first)[0, 1]) < 0.1
    assert (errors(seed=1) == first).all()
    assert not (errors(seed=2) == first).any()
    assert (errors() == errors(seed=0)).all()


def test_modes_and_size_act_on_an_experiment():
    data = cardiac.load("reconstructed-orthotropic")
    whole = cardiac.simulate(SET, data, **EVEN)
    part = cardiac.simulate(SET, data, modes=["FS", "NS"], size=(2, 6, 6), **EVEN)
    assert [curve.name for curve in part.curves] == ["FS", "NS"]
    assert part["FS"].force == pytest.approx(whole["FS"].force * 36 / 9)
    assert part["NS"].force == pytest.approx(whole["NS"].force * 12 / 9)
    assert "no curve in FF" in cardiac.simulate(SET, data, modes="FS,FF", **EVEN).warnings[0]


def test_repeated_lists_of_tests_add_up(shell):
    out, err = shell(f"simulate {SET} --stretch 1.1 --biaxial 1:1 --biaxial 1:0.5,1:1")
    assert pd.read_csv(io.StringIO(out)).protocol.tolist() == ["1:0.5", "1:1"] and not err


VALUES = {
    "--shear": "0.3",
    "--modes": "FS",
    "--normal": "",
    "--size": "2,3,4",
    "--fibre-angle": "20",
    "--stretch": "1.05",
    "--biaxial": "1:0.5",
    "--uniaxial": "f",
    "--cross-axis": "n",
    "--intervals": "",
    "--mean-band": "",
    "--noise": "1%",
    "--seed": "1",
    "--plot": "curves.svg",
    "--mesh": "2",
    "--mesh-tolerance": "2%",
    "--engine": "ngsolve",
    "--axes": "20,0,0",
    "--force": "surface",
    "--law": "costa",
    "--jobs": "2",
    "--scheduler": "unused",  # an even deformation does not connect
}


def test_the_list_of_options_is_whole():
    (commands,) = build_parser()._subparsers._group_actions
    flags = set(commands.choices["simulate"]._option_string_actions)
    assert flags - set(VALUES) == {"-h", "--help", "--quiet", "--verbose"}


TESTS = ["--shear 0.2 --mesh homogeneous", "--stretch 1.1", "--stretch 1.1 --uniaxial s"]
CASES = list(product(TESTS, VALUES))
CASES.remove((TESTS[0], "--mesh"))  # the models' tests compare meshes


@pytest.mark.parametrize(("tests", "flag"), CASES)
def test_an_option_acts_or_says_that_it_cannot(tests, flag, shell, capsys, tmp_path):
    plain = shell(f"simulate {SET} {tests}")
    status = main(shlex.split(f"simulate {SET} {tests} {flag} {VALUES[flag]}"))
    out, err = capsys.readouterr()
    has_acted = status == 0 and (out != plain.out or any(tmp_path.iterdir()))
    assert has_acted or (status == 2 and err) or f"{flag} has no effect" in err


def test_a_force_that_needs_a_mesh_is_refused_with_an_option_of_simulate():
    with pytest.raises(cardiac.InputError, match="no force for FF") as refusal:
        cardiac.simulate(SET, [0.1], modes="FF", **EVEN)
    assert remedies(str(refusal.value)) == [{"mesh": "auto"}]


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ({"parameters": [1, 2]}, "by name"),
        ({"parameters": {"parameters": PUBLISHED[SET], "axes": [0, 0]}}, "axes"),
        ({"shear": None}, "Give the amounts"),
        ({"shear": "data.csv"}, "cardiac.load"),
        ({"shear": [[0.1], [0.2]]}, "finite numbers"),
        ({"shear": {"FS": 0.1}}, "finite numbers"),
        ({"shear": [0]}, "not all zero"),
        ({"modes": 3}, "one name or several"),
        ({"modes": []}, "one name or several"),
        ({"modes": "XY"}, "Unknown mode"),
        ({"normal": "no"}, "True or False"),
        ({"intervals": "no"}, "True or False"),
        ({"size": "big"}, "three positive lengths"),
        ({"size": (1, 2)}, "three positive lengths"),
        ({"fibre_angle": (1, 2, 3)}, "two numbers"),
        ({"stretch": [0.05, 0.1]}, "looks like a strain"),
        ({"stretch": [1]}, "too few points"),
        ({"stretch": 1.1, "biaxial": True}, "one name or several"),
        ({"stretch": 1.1, "biaxial": "equal"}, "such as 1:0.5"),
        ({"stretch": 1.1, "biaxial": "n@1.1"}, "cross_axis='n'"),
        ({"stretch": 1.1, "uniaxial": "x"}, "f or s or n"),
        ({"stretch": 1.1, "cross_axis": 1}, "s or n"),
        ({"noise": 2}, "share below 1"),
        ({"noise": "2%"}, "share below 1"),
        ({"noise": 0.1, "seed": 1.5}, "whole number"),
        ({"seed": 1}, "belongs to `noise"),
        ({"mesh": [2]}, "The mesh"),
        ({"mesh": "auto", "mesh_tolerance": "fine"}, "tolerance"),
        ({"engine": 3}, "engine"),
        ({"axes": 30}, "three angles"),
        ({"axes": "fit"}, "Only a fit"),
        ({"law": 3}, "Unknown law"),
        ({"force": 3}, "force"),
        ({"loads": "many"}, "whole number"),
        ({"jobs": "2"}, "jobs"),
    ],
)
def test_a_wrong_value_is_an_input_error(options, named):
    with pytest.raises(cardiac.InputError, match=named):
        cardiac.simulate(**{"parameters": SET, "shear": [0.1], **EVEN, **options})


@pytest.mark.ngsolve
def test_the_automatic_mesh_solves_a_few_of_many_strains(monkeypatch):
    counts, solve = [], finite_element.solve_branch

    def counting(task):
        counts.append(len(task.strains))
        return solve(task)

    options = {"modes": "SN", "mesh": "auto", "mesh_tolerance": 0.05, "jobs": 1}
    few = cardiac.simulate(SET, [0.1, 0.25, 0.4], **options)
    monkeypatch.setattr(finite_element, "solve_branch", counting)
    many = cardiac.simulate(SET, np.linspace(0.01, 0.4, 40), **options)
    assert set(counts) == {finite_element.FEWEST_LOADS} and many.mesh == few.mesh
    assert many["SN"].stress[[9, 24, 39]] == pytest.approx(few["SN"].stress, rel=2e-3)
