"""A run's directory never mixes two fits, and its failures never cost a finished one."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import cardiac
from cardiac import InputError
from cardiac.cli import main, output_files
from cardiac.core.homogeneous import HomogeneousModel
from cardiac.inference.fitting import run_directory

ONE, OTHER = "reconstructed-orthotropic", "reconstructed-transverse"
QUICK = ["--mesh=homogeneous", "--starts=usual", "--quiet"]
COMMAND = [sys.executable, "-m", "cardiac", "fit"]


def fit(data, **options):
    return cardiac.fit(data, mesh="homogeneous", starts="usual", **options)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def meanwhile(monkeypatch):
    """Do something once, while a fit that has claimed its directory is paused."""

    def install(action):
        respond = HomogeneousModel.respond

        def paused(*arguments):
            if Path("run/run.json").exists():
                monkeypatch.setattr(HomogeneousModel, "respond", respond)
                action()
            return respond(*arguments)

        monkeypatch.setattr(HomogeneousModel, "respond", paused)

    return install


def test_a_directory_in_use_is_refused(meanwhile):
    runs = []
    command = [*COMMAND, ONE, *QUICK, "--output=run"]
    meanwhile(lambda: runs.append(subprocess.run(command, capture_output=True, text=True)))
    assert fit(ONE, output="run").converged
    assert runs[0].returncode == 2 and "in use by another fit" in runs[0].stderr
    assert fit(ONE, output="run").converged  # and is free again


def test_of_two_fits_that_claim_at_one_instant_one_is_refused(monkeypatch):
    lock = run_directory._lock

    def overtaken(*arguments):
        monkeypatch.setattr(run_directory, "_lock", lock)
        fit(OTHER, output="run")
        lock(*arguments)

    monkeypatch.setattr(run_directory, "_lock", overtaken)
    with pytest.raises(InputError, match="other data"):
        fit(ONE, output="run")
    assert cardiac.read_fit("run").data.name == OTHER


@pytest.mark.skipif(sys.platform == "win32", reason="There the lock keeps it from being removed.")
def test_a_directory_that_is_removed_and_reused_mixes_nothing(meanwhile, caplog):
    def reuse():
        shutil.rmtree("run")
        subprocess.run([*COMMAND, OTHER, *QUICK, "--output=run"], check=True, capture_output=True)

    meanwhile(reuse)
    assert fit(ONE, output="run").parameters == fit(ONE).parameters
    assert "no longer this fit's" in caplog.text
    theirs = fit(OTHER).parameters
    assert cardiac.read_fit("run").parameters == pytest.approx(theirs, rel=1e-6)
    assert fit(OTHER, output="run").parameters == pytest.approx(theirs, rel=1e-6)


def test_a_step_of_another_fit_is_computed_again(caplog):
    expected = fit(ONE, output="one").parameters
    fit(OTHER, output="other")
    for step in Path("other").glob("*.npz"):
        shutil.copy(step, "one")
    shutil.copy("other/result.json", "one")
    assert fit(ONE, output="one").parameters == expected
    assert "belongs to another fit" in caplog.text


def test_an_option_that_is_not_given_takes_the_directorys_value_and_the_result_says_so():
    first = fit(ONE, points=12, law="guccione", output="run")
    for is_finished in (True, False):
        if not is_finished:
            Path("run/result.json").unlink()
        again = cardiac.fit(ONE, output="run")
        assert again.settings == first.settings and again.parameters == first.parameters
        [said] = [warning for warning in again.warnings if "began with" in warning]
        assert "points = 12" in said and "law = guccione" in said
    with pytest.raises(InputError, match="points = 12, not 20"):
        cardiac.fit(ONE, points=20, output="run")


def test_steps_that_cannot_be_kept_cost_neither_the_fit_nor_its_table(monkeypatch, capsys):
    write = run_directory.write_atomically

    def full(path, content):
        if path.name != "run.json":
            raise InputError(f"Cannot write {path}: No space left on device.")
        write(path, content)

    monkeypatch.setattr(run_directory, "write_atomically", full)
    main(["fit", ONE, *QUICK, "--output=run", "--table=fit.csv"])
    out, err = capsys.readouterr()
    assert "a_f" in out and "No space left" in err and Path("fit.csv").exists()


def test_a_directory_that_cannot_be_read_is_named(monkeypatch):
    def denied(self):
        raise PermissionError(13, "Permission denied")

    Path("run").mkdir()
    monkeypatch.setattr(Path, "iterdir", denied)
    with pytest.raises(InputError, match="directory run: Permission denied"):
        fit(ONE, output="run")


@pytest.mark.parametrize("option", ["--table", "--report", "--paraview"])
@pytest.mark.parametrize("name", ["result.json", "run.json", "level-homogeneous-1.npz"])
def test_a_runs_own_files_are_refused_as_destinations(option, name, capsys):
    assert main(["fit", ONE, *QUICK, "--output=run", f"{option}=run/{name}"]) == 2
    assert "belongs to a run" in capsys.readouterr().err
    assert not Path("run").exists()


@pytest.mark.parametrize("stream", ["closed", "full"])
def test_a_failed_stdout_costs_no_file(stream):
    if stream == "closed":
        reader, writer = os.pipe()
        os.close(reader)
    elif Path("/dev/full").exists():
        writer = os.open("/dev/full", os.O_WRONLY)
    else:
        pytest.skip("This system has no full device.")
    command = [*COMMAND, ONE, "--mesh=homogeneous", "--starts=usual", "--table=fit.csv"]
    errors = writer if stream == "closed" else subprocess.PIPE
    run = subprocess.run(command, stdout=writer, stderr=errors, text=True)
    os.close(writer)
    assert run.returncode in (1, 2) and Path("fit.csv").exists()
    if stream == "full":
        assert run.stderr.endswith("Cannot write the standard output: No space left on device.\n")


def test_namesakes_in_a_batch_keep_their_folders(capsys):
    sources = ["study/sham/pig1.csv", "study/mi/pig1.csv", "study/mi/pig2.csv"]
    assert output_files.labels(sources) == ["sham_pig1", "mi_pig1", "pig2"]
    for source, name in zip(sources, ["wang2013", "goktepe2011", "holzapfel2009"], strict=True):
        main(["simulate", name, "--mesh=homogeneous", "--shear=0.1,0.2,0.3,0.4"])
        Path(source).parent.mkdir(parents=True, exist_ok=True)
        Path(source).write_text(capsys.readouterr().out)
    assert main(["fit", *sources, *QUICK, "--output=runs"]) == 0
    assert cardiac.read_fit("runs/mi_pig1").data.name == "mi/pig1"

    # A batch that was begun under the stems alone resumes there.
    Path("runs/sham_pig1").rename("runs/pig1")
    Path("runs/mi_pig1").rename("runs/pig1_")
    assert main(["fit", *sources, *QUICK, "--output=runs"]) == 0
    assert sorted(os.listdir("runs")) == ["pig1", "pig1_", "pig2"]  # noqa: PTH208
