"""A lab's own words for its axes and modes: each is asked for, and the answer gives the truth."""

import sys

import pytest
from lab_files import refused, warnings, write, write_workbook
from tissue import PULL, RAMP, assert_true, cauchy, protocol_rows, shear_stress, table

from cardiac import load

HEADINGS = ["stretch", "cauchy_kPa"]
ALONG, ACROSS = (table(PULL, cauchy(axis, PULL, PULL)) for axis in "fs")
WORDS = [("circ", "long"), ("x", "y"), ("1", "2"), ("11", "22"), ("längs", "dwars")]


def assert_equibiaxial(path, **options):
    experiment = load(path, test="equibiaxial", **options)
    assert warnings(experiment) == []
    assert_true(experiment, 2, 0.2)


QUOTE = '"' if sys.platform == "win32" else "'"


@pytest.mark.parametrize(("along", "across"), WORDS)
def test_words_in_a_column(tmp_path, along, across):
    rows = [[1, along, *row] for row in ALONG] + [[1, across, *row] for row in ACROSS]
    path = write(tmp_path / "a.csv", [["specimen", "direction", "x", "y"], *rows])
    with refused(f"--labels {QUOTE}?{along}=f,{across}=s"):
        load(path, units="stretch,kPa")
    assert_equibiaxial(path, units="stretch,kPa", labels={along: "f", across: "s"})


@pytest.mark.parametrize(("along", "across"), WORDS)
def test_words_in_the_names_of_files(tmp_path, along, across):
    write(tmp_path / f"dog_{along}.csv", [HEADINGS, *ALONG])
    write(tmp_path / f"dog_{across}.csv", [HEADINGS, *ACROSS])
    with refused("--labels"):
        load(tmp_path)
    assert_equibiaxial(tmp_path, labels=f"{along}=f,{across}=s")


@pytest.mark.parametrize(
    ("headings", "labels"),
    [
        ("Stretch X,Stretch Y,Cauchy stress X (kPa),Cauchy stress Y (kPa)", "X=f,Y=s"),
        ("XStretch,YStretch,XCauchy_kPa,YCauchy_kPa", "X=f,Y=s"),
        ("lambda1,lambda2,cauchy1 (mN/mm2),cauchy2 (mN/mm2)", "1=f,2=s"),
        (
            "stretch circ,stretch long,true stress circ [kPa],true stress long [kPa]",
            "circ=f,long=s",
        ),
    ],
)
def test_words_in_headings(tmp_path, headings, labels):
    path = write(tmp_path / "a.csv", [headings.split(","), *protocol_rows("1:0.5")])
    with refused(f"which runs along the fibres.*--labels {labels}"):
        load(path)
    assert_true(load(path, labels=labels), 2, 0.2)
    toml = write(tmp_path / "a.toml", f'files = "a.csv"\nlabels = "{labels}"')
    assert_true(load(toml), 2, 0.2)


def test_words_for_modes_and_quantities(tmp_path):
    rows = [["essai", "cisaillement", "contrainte (kPa)"], *table("M3", RAMP, shear_stress(RAMP))]
    experiment = load(write(tmp_path / "a.csv", rows), labels="M3=NS,cisaillement=shear")
    assert_true(experiment, 1, 0.4)
    assert experiment.curves[0].name == "NS"


def test_words_that_need_no_explaining(tmp_path):
    book = write_workbook(tmp_path / "a.xlsx", fibre=[HEADINGS, *ALONG], cross=[HEADINGS, *ACROSS])
    assert_equibiaxial(book, cross_axis="s")
    headings = ["FiberStretch", "CFD stretch", "FiberCauchyStress_kPa", "Cauchy CFD (kPa)"]
    path = write(tmp_path / "a.csv", [headings, *protocol_rows("1:1")])
    assert_equibiaxial(path, cross_axis="s")


def test_a_specimen_s_letter_and_an_axis_are_no_mode(tmp_path):
    write(tmp_path / "s1_f.csv", [HEADINGS, *ALONG])
    write(tmp_path / "s1_cross.csv", [HEADINGS, *ACROSS])
    assert_equibiaxial(tmp_path, cross_axis="s")


@pytest.mark.parametrize(
    "spelt",
    ["Left\xa0wall", "left  wall.", "\uff4ceft\twall", "\x1b[32mleft wall\x1b[0m"],
    ids=ascii,
)
def test_two_spellings_of_a_label_are_one(tmp_path, spelt):
    rows = [["left wall", "left wall", *row] for row in protocol_rows("1:1")]
    rows[3][:2] = spelt, spelt
    units = ["-", "-", "-", "-", "kPa", "kPa"]
    headings = ["site", "protocol", "stretch_f", "stretch_s", "cauchy_f", "cauchy_s"]
    experiment = load(write(tmp_path / "a.csv", [headings, units, *rows]), where="site=left wall")
    assert [len(curve.strain) for curve in experiment.curves] == [len(PULL)] * 2


def test_numbers_that_two_columns_hold(tmp_path):
    rows = [[1, 1, *row] for row in ALONG] + [[1, 2, *row] for row in ACROSS]
    with refused("columns 1 and 2 both hold"):
        load(write(tmp_path / "a.csv", [["site", "axis", *HEADINGS], *rows]), labels="1=f,2=s")


@pytest.mark.parametrize("labels", ["X", "X=", "X=f,x=s", 3])
def test_faulty_labels(tmp_path, labels):
    with refused("--labels"):
        load(write(tmp_path / "a.csv", [HEADINGS, *ALONG]), labels=labels)
