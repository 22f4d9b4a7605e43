"""No result harms a user's file, and none is cut short in silence."""

import json
import os
import stat
import subprocess
import sys
from pathlib import Path

import pytest

import cardiac
from cardiac.api import fitting
from cardiac.support import storage
from cardiac.support.messages import shell_line

OPTIONS = {"mesh": "homogeneous", "law": "holzapfel-ogden-transverse", "starts": "usual"}
QUICK = [f"--{name}={value}" for name, value in OPTIONS.items()]


def limited(limit, size, *words, **settings):
    """Run the command in a process with a limit on a resource."""
    resource = pytest.importorskip("resource")
    return subprocess.run(
        [sys.executable, "-m", "cardiac", *words],
        preexec_fn=lambda: resource.setrlimit(getattr(resource, limit), (size, size)),
        stderr=subprocess.PIPE,
        text=True,
        **{"stdout": subprocess.PIPE} | settings,
    )


@pytest.mark.parametrize("write", [cardiac.Fit.save, cardiac.write_report])
@pytest.mark.parametrize("name", ["mine.csv", "mine.txt", "link.json", "link.html"])
def test_the_data_is_never_overwritten(write, name, specimen):
    data = Path(specimen(name if name.startswith("mine") else "mine.csv"))
    if name.startswith("link"):
        os.link(data, name)
    before, fit = data.read_bytes(), cardiac.fit(data, **OPTIONS)
    with pytest.raises(cardiac.InputError, match="is an input"):
        write(fit, name)
    assert data.read_bytes() == Path(name).read_bytes() == before


def test_the_file_of_a_fit_a_start_or_a_prior_is_never_overwritten(specimen):
    data = specimen("one.csv")
    cardiac.fit(data, output="run", **OPTIONS).save("fit.json")
    for path, fit in (
        ("fit.json", cardiac.read_fit("fit.json")),
        ("run/result.json", cardiac.read_fit("run")),
        ("fit.json", cardiac.fit(data, start="fit.json", **OPTIONS)),
        ("fit.json", cardiac.fit(data, start=cardiac.read_fit("fit.json"), **OPTIONS)),
        ("fit.json", cardiac.fit(data, prior=Path("fit.json"), **OPTIONS)),
    ):
        with pytest.raises(cardiac.InputError, match="is an input"):
            fit.save(path)
        fit.save("other.json")  # which replaces an earlier result


@pytest.mark.skipif(sys.platform == "win32", reason="It has other permissions.")
def test_a_replaced_file_keeps_its_permissions_and_its_link(plain_fit, tmp_path):
    (path := tmp_path / "fit.json").touch(0o600)
    (link := tmp_path / "link.json").symlink_to(path)
    plain_fit.save(link)
    assert link.is_symlink() and cardiac.read_fit(path).converged
    assert stat.S_IMODE(path.stat().st_mode) == 0o600


@pytest.mark.parametrize(
    ("option", "cause"),
    [
        ("--table=fit.xlsx", "in .csv or .tex"),
        ("--report=fit.pdf", "in .html"),
        ("--plot=fit", "in .png"),
        ("--table=paper.tex", "not an earlier result"),
        ("--paraview=theirs", "not an earlier result"),
        ("--table=locked.csv", "in use"),
    ],
)
def test_a_wrong_suffix_or_a_users_file_is_refused_before_the_fit(
    option, cause, specimen, command, monkeypatch
):
    Path("paper.tex").write_text(r"\documentclass{article}")
    Path("theirs").mkdir()
    Path("theirs/FS.vtu").write_text("<?xml?>")
    Path("locked.csv").touch()
    opener = Path.open

    def as_on_windows(path, mode="r", *more, **keywords):
        if path.name == "locked.csv" and mode != "rb":
            raise PermissionError(13, "The file is in use")
        return opener(path, mode, *more, **keywords)

    monkeypatch.setattr(Path, "open", as_on_windows)
    monkeypatch.setattr(fitting, "run", lambda *_: pytest.fail("The fit began."))
    status, out, err = command("fit", specimen("one.csv"), *QUICK, option)
    assert (status, out) == (2, "") and cause in err


def test_a_folder_for_paraview_shows_one_specimen(plain_fit, specimen):
    assert len(cardiac.write_paraview(plain_fit, "blocks")) == 6
    Path("blocks/notes.txt").touch()
    cardiac.write_paraview(cardiac.fit(specimen("one.csv"), **OPTIONS), "blocks")
    assert {path.name for path in Path("blocks").iterdir()} == {"FS.vtu", "NS.vtu", "notes.txt"}


def test_a_run_that_cannot_keep_its_result_prints_it_and_fails(specimen):
    words = ["fit", specimen("one.csv"), *QUICK, "--output=run", "--json"]
    run = limited("RLIMIT_FSIZE", 3000, *words)
    assert run.returncode == 1 and "result.json: File too large" in run.stderr
    assert json.loads(run.stdout)["converged"]


def test_unbuffered_output_that_is_cut_short_is_an_error(tmp_path):
    with (tmp_path / "material.py").open("w") as file:
        unbuffered = os.environ | {"PYTHONUNBUFFERED": "1"}
        words = ["export", "wang2013", "--to=ufl"]
        run = limited("RLIMIT_FSIZE", 1000, *words, stdout=file, env=unbuffered)
    assert run.returncode and "Cannot write the standard output" in run.stderr


@pytest.mark.skipif(sys.platform != "linux", reason="Only Linux enforces the limit on memory.")
@pytest.mark.parametrize("cause", ["too large", "nested too deeply"])
def test_json_past_its_limits_is_refused_within_500_megabytes(cause, tmp_path):
    with (path := tmp_path / "fit.json").open("wb") as file:
        if cause == "too large":
            file.truncate(3 * 10**9)  # which takes no space on the disk
        else:
            file.write(b'{"a": [' + b"[], " * 10**7 + b'[[], {"b": ' * 5000)
    one_thread = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    run = limited("RLIMIT_DATA", 500 * 10**6, "export", path, "--to=ufl", env=one_thread)
    assert run.returncode == 2 and cause in run.stderr


def test_brackets_in_text_are_no_nesting():
    deepest = {"name": '\\"[' * 500}
    for _ in range(storage.DEEPEST_JSON - 1):
        deepest = {"within": deepest}
    assert storage.parse_json(json.dumps(deepest).encode(), "It") == deepest
    with pytest.raises(cardiac.InputError, match="nested too deeply"):
        storage.parse_json(json.dumps({"within": deepest}).encode(), "It")


def test_a_pattern_that_the_shell_left_is_expanded(specimen, command):
    sources = [specimen("pig-1.csv"), specimen("pig-2.csv")]
    results = json.loads(command("fit", "pig-*.csv", *QUICK, "--json")[1])["results"]
    assert [result["source"] for result in results] == sources


def test_a_command_for_windows_has_its_quotes(monkeypatch):
    monkeypatch.setattr(sys, "platform", "win32")
    words = [r"C:\data\pig.csv", "R&D's pig.csv", "a=1,b=2"]
    assert shell_line(words) == 'C:\\data\\pig.csv "R&D\'s pig.csv" a=1,b=2'


def test_a_fit_needs_no_stderr(specimen, monkeypatch):
    monkeypatch.setattr(sys, "stderr", None)
    assert cardiac.fit(specimen("one.csv"), **OPTIONS | {"starts": 2}, jobs=1).converged
