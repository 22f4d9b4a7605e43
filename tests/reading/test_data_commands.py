"""``cardiac check`` and ``cardiac data list``."""

import re

import pytest
from advice import remedies
from lab_files import long_rows, write

import cardiac
from cardiac.cli import main
from cardiac.reading.datasets.registry import DATA_SETS
from cardiac.support.messages import for_shell, from_parts, to_parts


@pytest.fixture
def table(tmp_path):
    return str(write(tmp_path / "heart.csv", [["mode", "shear", "stress"], *long_rows()]))


def test_check_shows_ranges_units_plot_and_warnings(table, capsys):
    assert main(["check", table, "--units", "shear,kPa"]) == 0
    shown = capsys.readouterr().out
    assert re.search(r"FS +10 +0 to 0\.45 +0 to 6\.07 +0 to 54\.6 +3 x 3 x 3", shown)
    assert "stress in kPa" in shown
    assert re.search(r"\| +o", shown)
    assert "NF is 100% above NS" in " ".join(shown.split())


def test_check_passes_the_options_on(table, capsys):
    options = "--units kPa --size 2x3x4mm --fibre-angle -30,30 --curves FS,SN --weights SN=0.5"
    assert main(["check", table, *options.split()]) == 0
    shown = capsys.readouterr().out
    assert re.search(r"SN .* 2 x 3 x 4, fibres at -30° to 30° +0\.5\n\n", shown)


def test_check_plots_a_single_point(tmp_path, capsys):
    assert main(["check", str(write(tmp_path / "nn.csv", "strain,stress_kPa\n-0.1,-2\n"))]) == 0
    assert "Axial stress" in capsys.readouterr().out


def test_check_saves_the_plot(table, tmp_path):
    assert main(["check", table, "--units", "kPa", "--plot", str(tmp_path / "a.svg")]) == 0
    assert "<svg" in (tmp_path / "a.svg").read_text()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ([], "--units shear,kPa"),
        (["--size", "3,5"], "1 or 3 numbers"),
        (["--weights", "2"], "NAME=NUMBER"),
    ],
)
def test_check_refuses_in_one_line(table, capsys, options, message):
    assert main(["check", table, *options]) == 2
    shown, error = capsys.readouterr()
    assert (shown, error.count("\n")) == ("", 1)
    assert message in error


def test_data_list_names_and_credits_every_set(capsys):
    assert main(["data", "list"]) == 0
    shown = " ".join(capsys.readouterr().out.split())
    for data_set in DATA_SETS.values():
        assert f"{data_set.name} {data_set.kind}" in shown
        assert data_set.citation in shown


def test_repeated_options_all_count(table, capsys):
    options = "--curves FS --curves SN --weights FS=2 --weights SN=0.5"
    options += " --strain-range 0.1: --strain-range :0.3"
    assert main(["check", table, "--units", "kPa", *options.split()]) == 0
    rows = re.findall(r"(?m)^([FSN]{2}) +5 +0.1 to 0.3 .* (\S+)$", capsys.readouterr().out)
    assert rows == [("FS", "2"), ("SN", "0.5")]


def test_the_last_of_two_single_values_counts_with_a_warning(table, capsys):
    assert main(["check", table, "--units", "Pa", "--units", "kPa"]) == 0
    shown, warning = capsys.readouterr()
    assert "0 to 6.07" in shown
    assert "--units kPa replaces --units Pa" in warning


def test_fit_and_compare_take_the_reading_options(table):
    reading = {"units": "kPa", "curves": "FS,SN,NF"}
    quick = {"mesh": "homogeneous", "starts": "usual", "jobs": 1}
    expected = cardiac.load(table, **reading).sha256
    assert cardiac.fit(table, law="guccione", **reading, **quick).data.sha256 == expected
    assert cardiac.compare(table, ["guccione"], **reading, **quick).data.sha256 == expected
    with pytest.raises(TypeError, match=r"fit\(\) .* 'unit'"):
        cardiac.fit(table, unit="kPa")


def test_a_message_is_spelled_for_the_shell_and_stored_with_its_remedy():
    text = "Give `cycle='all'`, or see `time_range=`. The file has `a=b c`."
    assert for_shell(text) == "Give --cycle all, or see --time-range. The file has `a=b c`."
    assert from_parts(to_parts(text)) == text and remedies(text) == [{"cycle": "all"}]
