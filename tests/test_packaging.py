"""The installed package works outside the checkout, with its data and without DOLFIN."""

import json
import os
import platform
import shutil
import subprocess
import sys
from importlib.machinery import ModuleSpec
from pathlib import Path

import pytest

from cardiac.core.errors import MissingDependencyError
from cardiac.inference.models import requirements as processor

ROOT = Path(__file__).parents[1]
FIT = ("fit", "reconstructed-orthotropic", "--mesh")
FIXED = ("--fix=a_s=2,b_s=1,a_fs=0.1,b_fs=20", "--jobs=1")
# A None in sys.modules is how Python spells "this module is not installed".
WITHOUT_FENICS = """import sys
sys.modules.update(dict.fromkeys(["dolfin", "dolfin_adjoint", "ufl", "ffc", "petsc4py", "mpi4py"]))
"""


def call(*command, **options):
    return subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)


def succeed(*command, **options):
    run = call(*command, **options)
    assert run.returncode == 0, run.stdout + run.stderr
    return run.stdout


def pip(action, *arguments):
    offline = ("--no-deps", "--no-index", "--no-build-isolation", "--no-cache-dir")
    succeed(sys.executable, "-m", "pip", action, *offline, *arguments)


def wheel(folder):
    pip("wheel", "--wheel-dir", folder, ROOT)
    return next(folder.glob("*.whl"))


def repository(folder):
    """Commit a copy, so that the test sees the working tree, less what git ignores."""
    if not shutil.which("git"):
        pytest.skip("Needs git.")
    for name in ("cardiac", "data"):
        shutil.copytree(ROOT / name, folder / name)
    for name in ("pyproject.toml", "README.md", "LICENSE", ".gitignore"):
        if (ROOT / name).exists():
            shutil.copy(ROOT / name, folder)
    author = ("-c", "user.name=test", "-c", "user.email=test@localhost")
    for arguments in (("init",), ("add", "."), (*author, "commit", "--no-gpg-sign", "-m", "Copy")):
        succeed("git", *arguments, cwd=folder)
    return f"git+{folder.as_uri()}"


@pytest.fixture(scope="module", params=[wheel, repository])
def installed(request, tmp_path_factory):
    """Return the installed command, and the options that run a process on that installation."""
    site = tmp_path_factory.mktemp("site")
    pip("install", "--target", site, request.param(tmp_path_factory.mktemp("source")))
    (site / "sitecustomize.py").write_text(WITHOUT_FENICS)
    environment = os.environ | {"PYTHONPATH": str(site)}
    return site / "bin/cardiac", {"cwd": tmp_path_factory.mktemp("elsewhere"), "env": environment}


def test_the_shipped_data_comes_from_the_installation(installed):
    command, options = installed
    code = "from cardiac.reading.datasets.registry import fetch\n"
    code += "for kind in 'orthotropic', 'transverse': print(*fetch(f'reconstructed-{kind}'))"
    files = succeed(sys.executable, "-c", code, **options).splitlines()
    assert [Path(file).is_relative_to(command.parents[1]) for file in files] == [True, True]


def test_a_homogeneous_fit_needs_neither_the_checkout_nor_dolfin(installed):
    command, options = installed
    fit = json.loads(succeed(command, *FIT, "homogeneous", "--json", **options))
    assert fit["converged"]
    assert set(fit["parameters"]) == {"a", "b", "a_f", "b_f", "a_s", "b_s", "a_fs", "b_fs"}


@pytest.mark.ngsolve
def test_finite_elements_need_neither_dolfin_nor_a_compiler(installed):
    command, options = installed
    options = options | {"env": options["env"] | {"PATH": ""}}
    fit = json.loads(succeed(command, *FIT, "1", "--curves=FS,NS", *FIXED, "--json", **options))
    assert fit["converged"]
    assert fit["settings"]["engine"] == "ngsolve"


def test_the_papers_method_without_dolfin_says_in_two_lines_what_to_install(installed):
    command, options = installed
    run = call(command, *FIT, "2", "--method=paper", **options)
    assert run.returncode != 0
    assert len(run.stderr.splitlines()) == 2, run.stderr
    assert "python3-dolfin" in run.stderr


@pytest.mark.parametrize(
    ("engine", "module", "failure", "cure"),
    [
        ("fenics", "dolfin", "ValueError('numpy.dtype size changed')", "pip install 'numpy"),
        ("ngsolve", "ngsolve", "ImportError('libopenblas.so.0')", "libquadmath0"),
    ],
)
def test_an_engine_that_does_not_load_names_the_cure(engine, module, failure, cure, tmp_path):
    (tmp_path / f"{module}.py").write_text(f"raise {failure}")
    command = (sys.executable, "-m", "cardiac", *FIT, "1", "--jobs=1", "--engine", engine)
    run = call(*command, cwd=tmp_path)
    assert run.returncode == 1
    assert cure in run.stderr and "Traceback" not in run.stderr


@pytest.fixture
def old_processor(monkeypatch):
    monkeypatch.setattr(processor, "_has_avx2", lambda: False)


@pytest.mark.ngsolve
@pytest.mark.skipif(platform.machine() != "x86_64", reason="Only that wheel needs AVX2.")
def test_without_avx2_the_wheel_is_refused_and_the_advice_works(old_processor, command):
    status, _, message = command(*FIT, "auto")
    assert status == 1
    assert "AVX2" in message and "--mesh homogeneous" in message
    assert command(*FIT, "auto", "--mesh", "homogeneous")[0] == 0


def test_without_avx2_a_build_for_that_processor_is_accepted(old_processor, tmp_path, monkeypatch):
    (tmp_path / "config").mkdir()
    netgen = ModuleSpec("netgen", None, origin=str(tmp_path / "__init__.py"))
    monkeypatch.setattr(processor, "find_spec", {"netgen": netgen}.get)
    (tmp_path / "config/config.py").write_text('NG_COMPILE_FLAGS = "-march=native"')
    processor.require_processor_for_ngsolve()
    (tmp_path / "config/config.py").write_text('NG_COMPILE_FLAGS = "/arch:AVX2"')
    with pytest.raises(MissingDependencyError, match="with FEniCS installed"):
        processor.require_processor_for_ngsolve()
