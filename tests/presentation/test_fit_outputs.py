"""The report, the table and the batch, through the command line."""

import csv
import html
import json
import os
import re
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest
from advice import shell_words

import cardiac
from cardiac.api import fitting
from cardiac.writing import pages
from cardiac.writing.command import command_line
from cardiac.writing.table_files import as_text

QUICK = ("--mesh", "homogeneous", "--law", "holzapfel-ogden-transverse")
OWN_LAW = """
import cardiac

@cardiac.law(stiffnesses="shear_modulus")
def guccione(C, shear_modulus=1.0):
    return shear_modulus / 2 * (C[0, 0] + C[1, 1] + C[2, 2] - 3)
"""


@pytest.fixture
def unrendered(monkeypatch):
    """Figures are built but not turned into pixels, which is most of a report's time."""
    monkeypatch.setattr(pages, "data_address", lambda figure: "data:,")


def words_of(line):
    return shell_words(line)[1:]


def test_a_report_needs_no_dolfin_or_network_and_its_command_repeats_the_fit(specimen, command):
    markup = "&lt;i&gt;" if sys.platform == "win32" else "<img src=x>"  # Windows forbids <
    name = specimen(markup + " $a_{$ 'b'.csv", "mode,x,y")
    Path("my law.py").write_text(OWN_LAW)
    words = ["fit", name, "--mesh=homogeneous", "--law=my law.py", "--size=2,3,4", "--starts=2"]
    words += ["--columns=mode,shear,stress_kPa", "--weights=FS=0.5", "--fibre-angle=-10,20"]
    words += ["--bounds=:50", "--json", "--report=page.html"]
    script = "import sys, cardiac.cli; sys.modules['dolfin'] = None; sys.exit(cardiac.cli.main())"
    run = subprocess.run([sys.executable, "-c", script, *words], capture_output=True, text=True)
    assert run.returncode == 0 and not re.search(r"\wWarning", run.stderr), run.stderr
    page = Path("page.html").read_text(encoding="utf-8")
    assert f"<h1>{html.escape(markup)}" in page and markup not in page
    links = re.findall(r'(?:src|href)="(.{22})', page)
    assert links == ["data:image/png;base64,"] * 4  # curves, residuals, starts and block
    line = html.unescape(re.search("<pre>(cardiac .*)</pre>", page, re.DOTALL)[1])
    first, again = json.loads(run.stdout), json.loads(command(*words_of(line), "--json")[1])
    for key in ("settings", "data_sha256", "law_sha256", "parameters"):
        assert again[key] == first[key]


def test_the_command_holds_every_setting(command):
    options = {"start": {"a": 0.5}, "fix": {"b_s": 1}, "bounds": {"b": (1, None)}, "exact": True}
    fit = cardiac.fit("reconstructed-transverse", mesh="homogeneous", points=12, **options)
    line = command_line(fit, {"data": "reconstructed-transverse"})
    assert json.loads(command(*words_of(line), "--json")[1])["settings"] == fit.settings


@pytest.mark.fenics
def test_a_report_of_nine_test_data_that_did_not_converge(tmp_path, unrendered):
    options = {"mesh": 1, "jobs": 1}
    data = cardiac.simulate("wang2013", [-0.1, 0.05, 0.1], modes="FS,NN", normal=True, **options)
    fit = cardiac.fit(data, max_evaluations=2, **options)
    cardiac.write_report(fit, tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text()
    for text in ("did not converge", "FS-normal", "on each mesh", "between its plates", "fit DATA"):
        assert text in page


def test_a_report_says_why_it_has_no_block(plain_fit, tmp_path, unrendered):
    cardiac.write_report(replace(plain_fit, law_sha256="another"), tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text()
    assert "The block is not drawn" in page and "--law LAW.py" in page


@pytest.mark.parametrize(
    ("option", "path", "cause"),
    [
        ("--report", "missing/page.html", "does not exist"),
        ("--report", ".", "is a folder"),
        ("--report", "x" * 300, "Cannot write" if sys.platform == "win32" else "too long"),
        ("--report", "one.csv", "is an input"),
        ("--table", "link.csv", "is an input"),
        ("--table", "other.csv", "not an earlier result"),
        ("--paraview", "other.csv", "Not a directory"),
    ],
)
def test_a_bad_path_is_refused_before_the_fit(specimen, command, monkeypatch, option, path, cause):
    before = [Path(specimen(name)).read_bytes() for name in ("one.csv", "other.csv")]
    link = os.link if sys.platform == "win32" else os.symlink  # which needs a privilege there
    link("one.csv", "link.csv")
    monkeypatch.setattr(fitting, "run", lambda *_: pytest.fail("The fit began."))
    status, out, err = command("fit", "one.csv", *QUICK, option, path)
    assert (status, out, err.count("\n")) == (2, "", 1) and cause in err
    assert [Path(name).read_bytes() for name in ("one.csv", "other.csv")] == before


def test_a_table_is_kept_out_of_a_folder_of_data(specimen, command):
    specimen("one.csv")
    assert "the data's folder" in command("fit", ".", *QUICK, "--table", "fits.csv")[2]


def test_a_failed_report_loses_neither_the_result_nor_the_table(specimen, command, monkeypatch):
    monkeypatch.setattr(cardiac, "write_report", lambda *_, **__: 1 / 0)
    words = ("fit", specimen("one.csv"), *QUICK, "--output=run", "--table=run/fit.csv")
    for _ in range(2):  # the second run replaces its own table
        status, out, err = command(*words, "--report=page.html")
        assert status == 1 and "a_f" in out and "page.html was not written" in err
        assert f"Wrote {Path('run/fit.csv')}" in err


def test_a_batch_outlasts_its_bad_specimens(specimen, command, monkeypatch, unrendered):
    solve = fitting.run

    def fragile(problem, *rest):
        return {}["bug"] if problem.experiment.name == "odd" else solve(problem, *rest)

    monkeypatch.setattr(fitting, "run", fragile)
    sources = ["@missing.csv", specimen("odd.csv"), specimen("=1+1.csv")]
    outputs = ["--table=fits.csv", "--report=fit.html", "--paraview=fields", "--json"]
    status, out, _ = command("fit", *sources, *QUICK, *outputs)
    results = json.loads(out)["results"]
    assert status == 1 and [result["converged"] for result in results] == [False, False, True]
    assert [str(path) for path in Path().glob("*.html")] == ["fit-_1_1.html"]
    assert Path("fields/_1_1/NS.vtu").exists()
    rows = list(csv.DictReader(Path("fits.csv").read_text().splitlines()))
    assert [row["data"] for row in rows] == ["'@missing.csv", "odd.csv", "'=1+1.csv"]
    assert "unexpected KeyError" in rows[1]["message"] and rows[1]["a"] == ""
    assert float(rows[2]["a_f"]) == results[2]["parameters"]["a_f"]
    assert float(rows[2]["b_f_upper"]) == results[2]["intervals"]["b_f"][1]


@pytest.mark.parametrize("option", ["--points=0", "--fix=c=1", "--cycle=0", "--start=nobody"])
def test_a_bad_option_is_one_message_for_the_whole_batch(specimen, command, option):
    status, out, err = command("fit", "missing.csv", specimen("one.csv"), *QUICK, option, "--quiet")
    assert (status, out, err.count("\n")) == (2, "", 1)


def test_text_cannot_become_a_formula_and_numbers_stay_numbers():
    cells = ["=A1", " +1", "-x", "a;@b", "a\n=b", "ovine-1", -1.5]
    expected = ["'=A1", "' +1", "'-x", "a;'@b", "a\n'=b", "ovine-1", -1.5]
    assert list(map(as_text, cells)) == expected


def test_the_guide_explains_every_key_of_a_result(plain_fit):
    guide = (Path(__file__).parents[2] / "book/guide/results.md").read_text(encoding="utf-8")
    result = plain_fit.to_dict()
    keys = [*result, *result["levels"][0], *result["data"], *result["data"]["curves"][0]]
    assert [key for key in keys if f"`{key}`" not in guide] == []


@pytest.mark.parametrize("prior", [None, "typical"])
def test_the_command_repeats_a_fit_whose_defaults_have_changed(prior, specimen, command):
    """The description now asks for axes, and the prior of that name has another centre."""
    options = {"mesh": "homogeneous", "law": QUICK[-1], "starts": "usual", "prior": prior}
    fit = cardiac.fit(specimen("one.csv"), **options)
    if prior:
        fit.settings["prior"]["parameters"]["b"] = 5.0
    line = command_line(replace(fit, data=replace(fit.data, axes="fit")), {"data": "one.csv"})
    again = json.loads(command(*words_of(line), "--json")[1])["settings"]
    assert again["prior"] == fit.settings["prior"] and again["axes"] == [0, 0, 0]
