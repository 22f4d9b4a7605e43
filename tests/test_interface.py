"""What editors, type checkers and programs see of the package."""

import doctest
import inspect
import pickle
import re
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

import pytest
from advice import remedies

import cardiac
from cardiac import InputError

ROOT = Path(__file__).parents[1]
DATA = "reconstructed-orthotropic"
PUBLIC = {name: getattr(cardiac, name) for name in cardiac.__all__}
FUNCTIONS = [name for name, item in PUBLIC.items() if inspect.isfunction(item)]
OWN_LAW = """import cardiac
from cardiac.material import stiffening

@cardiac.law(stiffnesses="a")
def demiray(C, a=1.0, b=5.0):
    return a * stiffening(b, C[0, 0] + C[1, 1] + C[2, 2] - 3)
"""


def quick(**options):
    return cardiac.fit(DATA, **{"mesh": "homogeneous", "starts": "usual"} | options)


@pytest.fixture(scope="module")
def fit():
    return quick()


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("USERPROFILE" if sys.platform == "win32" else "HOME", str(tmp_path))


def test_a_type_checker_sees_every_name(tmp_path):
    pytest.importorskip("mypy")
    lines = [f"reveal_type(cardiac.{name})" for name in cardiac.__all__]
    lines += ['reveal_type(cardiac.fit("x").misfit)', "cardiac.fitt"]
    script = tmp_path / "user.py"
    script.write_text("\n".join(["import cardiac", *lines]))
    command = [sys.executable, "-m", "mypy", "--follow-imports=silent", script]
    said = subprocess.run(command, cwd=ROOT, capture_output=True, text=True).stdout
    *names, misfit = re.findall(r'Revealed type is "(.*)"', said)
    assert [each[:4] for each in names] == ["def " for _ in cardiac.__all__]
    assert misfit in ("float", "builtins.float")
    assert 'no attribute "fitt"' in said


def test_importing_the_package_imports_nothing_heavy():
    code = "import sys, cardiac; print(cardiac.__version__, *sorted(sys.modules))"
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    number, *modules = run.stdout.split()
    assert number == version("cardiac")
    assert not {"numpy", "dolfin", "ngsolve"} & set(modules)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_public_function_is_typed_and_says_what_it_returns(name):
    for parameter in inspect.signature(PUBLIC[name]).parameters.values():
        annotation = str(parameter.annotation).replace("numpy.dtype[typing.Any]", "")
        assert parameter.annotation is not parameter.empty
        assert not re.search(r"\bAny\b(?!, numpy)", re.sub(r"(?i)ndarray\[.*?\]+", "", annotation))
        assert parameter.kind != parameter.VAR_KEYWORD or "Unpack" in annotation
    assert "Returns:" in PUBLIC[name].__doc__ and ">>>" in PUBLIC[name].__doc__


@pytest.mark.parametrize("name", [n for n, item in PUBLIC.items() if ">>>" in item.__doc__])
def test_the_examples_run(name):
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS)
    for examples in doctest.DocTestFinder().find(PUBLIC[name], globs={"cardiac": cardiac}):
        runner.run(examples)
    assert runner.failures == 0


def test_printing_a_fit_shows_its_intervals(fit):
    lower, upper = fit.intervals["a_f"]
    assert f"{lower:.4g} to {upper:.4g}" in str(fit)
    assert "\n" not in repr(fit)


def test_a_fit_keeps_its_history():
    fit = quick(starts=None, optimiser="slsqp", prior=None)
    assert len(fit.history) == fit.levels[-1].evaluations
    assert min(filter(None, fit.history)) == fit.misfit
    fit.save("~/fit.json")
    assert cardiac.read_fit("~/fit.json").history == fit.history


def test_a_saved_warning_keeps_its_cure():
    sparse = cardiac.simulate("wang2013", [0.1, 0.2, 0.3, 0.4, 0.5], mesh="homogeneous")
    cardiac.fit(sparse, mesh="homogeneous", starts="usual", points=40).save("fit.json")
    warning = next(each for each in cardiac.read_fit("fit.json").warnings if "sparse" in each)
    assert remedies(warning) == [{"points": "recorded"}]
    assert "--points recorded" in Path("fit.json").read_text()


@pytest.mark.parametrize("law", ["costa", "own.py"])
def test_a_fit_survives_pickle_into_another_process(law):
    Path("own.py").write_text(OWN_LAW)
    fit = quick(law=law, axes=(10, 0, 0))
    Path("own.py").unlink()
    code = "import sys, pickle, cardiac; fit = pickle.load(sys.stdin.buffer)\n"
    code += "print(cardiac.misfit(fit, fit.data))"
    run = subprocess.run([sys.executable, "-c", code], input=pickle.dumps(fit), capture_output=True)
    assert float(run.stdout) == pytest.approx(fit.misfit, rel=1e-9), run.stderr


def test_a_saved_fit_of_an_own_law_is_profiled_and_simulated():
    Path("own.py").write_text(OWN_LAW)
    made = quick(law="own.py")
    made.save("fit.json")
    with pytest.raises(InputError, match="law="):
        cardiac.profile(cardiac.read_fit("fit.json"))
    with pytest.raises(InputError, match="differ"):
        cardiac.read_fit("fit.json", law="costa")
    read = cardiac.read_fit("fit.json", law="own.py")
    assert cardiac.profile(read, ["b"])["b"].interval == cardiac.profile(made, ["b"])["b"].interval
    assert cardiac.misfit(read, read.data) == pytest.approx(made.misfit, rel=1e-9)


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ({"ladder": 1}, "list of meshes"),
        ({"ladder": ["auto"], "mesh": "auto"}, "single meshes"),
        ({"mesh": "auto", "starts": 2, "search_mesh": "auto"}, "single meshes"),
        ({"points": 100_000}, "limit is"),
        ({"fix": ["a"]}, "by name"),
        ({"fix": "a=1"}, "by name"),
        ({"start": [1, 2]}, "by name"),
        ({"bounds": 3}, "a pair"),
        ({"exact": "no"}, "True or False"),
        ({"output": 3}, "A path"),
        ({"law": 3}, "Unknown law"),
        ({"mesh": [2]}, "The mesh"),
        ({"axes": 30}, "three angles"),
        ({"jobs": "2"}, "jobs"),
    ],
)
def test_a_wrong_option_is_an_input_error(options, named):
    with pytest.raises(InputError, match=named):
        quick(**options)


@pytest.mark.parametrize("name", ["plot_fit", "profile", "write_report", "write_paraview"])
def test_a_path_in_place_of_a_fit_is_an_input_error(name):
    more = ["out"] if name.startswith("write") else []
    with pytest.raises(InputError, match="read_fit"):
        PUBLIC[name]("fit.json", *more)


def test_a_batch_is_not_read_as_a_fit():
    Path("batch.json").write_text('{"format_version": 2, "results": []}')
    with pytest.raises(InputError, match="holds a batch"):
        cardiac.read_fit("batch.json")
