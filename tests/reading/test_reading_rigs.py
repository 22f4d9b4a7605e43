"""Files as testing rigs write them give the right values, or a warning whose remedy does."""

import re

import numpy as np
import pytest
from advice import remedies, shell_words
from lab_files import AREA, GAP, as_text, findings, notes, refused, warnings, write

from cardiac import InputError, fit, load
from cardiac.cli import build_parser, main
from cardiac.cli.reading import load_from
from cardiac.writing.command import command_line

RAMP = np.linspace(0, 0.45, 46)
PULL = np.linspace(0, 0.1, 6)
TENSION = np.array([0, 1.90044, 4.76792, 10.2373, 23.3094, 62.1678])  # kPa, at PULL
SQUEEZE = np.array([0, 0.0867428, 0.202624, 0.38343, 0.695687, 1.26955]) / AREA  # at -PULL
RIG = ["Time (s)", "Displacement (mm)", "Force (mN)"]


def shear_stress(shear, mode="FS"):
    """In kPa, for the parameters holzapfel2009."""
    stress = 0.059 * shear * np.exp(8.023 * shear**2)
    if mode == "FS":
        stress = stress + 2 * 18.472 * shear**3 * np.exp(16.026 * shear**4)
        stress = stress + 0.216 * shear * np.exp(11.436 * shear**2)
    return stress


def triangles(*amplitudes, step=0.005):
    """Cycles of both signs at one speed."""
    corners = [0, *(end for amplitude in amplitudes for end in (amplitude, -amplitude, 0))]
    travel = np.r_[0, np.abs(np.diff(corners)).cumsum()]
    return np.interp(np.linspace(0, travel[-1], round(travel[-1] / step) + 1), travel, corners)


def logged(shear, stress=None, rest=0.0):
    stress = shear_stress(shear) if stress is None else stress
    return np.column_stack([np.arange(len(shear)) / 10, GAP * shear + rest, AREA * stress]).tolist()


def table(*columns):
    return [list(row) for row in zip(*columns, strict=True)]


def ends(experiment):
    [curve] = experiment.curves
    return pytest.approx([*curve.strain[[0, -1]], *curve.stress[[0, -1]]], rel=2e-3, abs=1e-9)


def remedied(path, finding, **options):
    """Read a file again with the first remedy that its only warning offers."""
    options = {"size": 3} | options
    try:
        [warning] = findings(load(path, **options))
    except InputError as error:
        warning = str(error)
    assert finding in warning
    experiment = load(path, **options | remedies(warning)[0])
    assert warnings(experiment) == []
    return experiment


@pytest.mark.parametrize(
    "line",
    [
        "Load cell\t5 N, SN:204817",
        "S/N: 4471",
        "SN 204817",
        "Test machine SN: A17",
        "Operator: SF",
        "Fs = 100 Hz",
        "fs 50 Hz",
        "Accuracy 0.1% FS",
        "Range\t5 N FS",
    ],
)
def test_a_setting_is_no_mode(tmp_path, line):
    text = f"Shear rig export\n{line}\n" + as_text([RIG, *logged(RAMP)], "\t")
    with refused("--mode FS"):
        load(write(tmp_path / "run.txt", text), size=3)
    named = load(write(tmp_path / "run_fn.txt", text), size=3)
    assert "FN: the mode is from the name 'run_fn'" in notes(named)


@pytest.mark.parametrize(
    "line", ["FN", "Mode: FN", "Test mode\tfn", "Pig 3\tFN", "Heart 3, FN", "FN 1.5 mm", "FN: 50%"]
)
def test_the_notes_quote_the_title_that_gave_the_mode(tmp_path, line):
    text = f"Load cell SN:204817\n{line}\n" + as_text([RIG, *logged(RAMP)], "\t")
    assert "FN: the mode is from line 2" in notes(load(write(tmp_path / "a.txt", text), size=3))


def test_a_stretch_taken_for_a_strain(tmp_path):
    path = write(tmp_path / "tension_ff.csv", [["x", "y"], *table(1 + PULL, TENSION)])
    experiment = remedied(path, "comes near 1", units="shear,kPa")
    assert ends(experiment) == [0, 0.1, 0, 62.2]
    assert "FF: taken as tension" in notes(experiment)


@pytest.mark.parametrize("rest", [0.3, 1.2, -0.1])
def test_cycles_about_a_position(tmp_path, rest):
    path = write(tmp_path / "fs.csv", [RIG, *logged(triangles(0.4, 0.4), rest=rest)])
    assert ends(remedied(path, "cycles start at")) == [-0.4, 0.4, -4.19, 4.19]


@pytest.mark.parametrize("rest", [0.3, 12.0])
def test_a_ramp_from_a_position(tmp_path, rest):
    path = write(tmp_path / "fs.csv", [RIG, *logged(RAMP, rest=rest)])
    assert ends(remedied(path, "zero")) == [0, 0.45, 0, 7.61]


def test_a_gap_taken_for_the_displacement(tmp_path):
    rows = table(range(6), SQUEEZE * AREA / 1000, 3000 * (1 - PULL))
    path = write(tmp_path / "ff.csv", [["Time (s)", "Axial force (N)", "Gap (um)"], *rows])
    experiment = remedied(path, "never comes nearer to zero")
    assert ends(experiment) == [-0.1, 0, -0.141, 0]
    assert "FF: taken as compression" in notes(experiment)


def test_compression_logged_as_positive(tmp_path):
    rows = table(["1-Compress"] * 6, GAP * (1 - PULL), GAP * PULL, SQUEEZE * AREA)
    path = write(tmp_path / "ff.csv", [["Phase", "Size_mm", "Displacement_mm", "Force_mN"], *rows])
    assert ends(remedied(path, "speaks of compression")) == [-0.1, 0, -0.141, 0]


def test_a_reversed_load_cell(tmp_path):
    path = write(tmp_path / "fs.csv", [RIG, *logged(RAMP, -shear_stress(RAMP))])
    assert ends(remedied(path, "opposes")) == [0, 0.45, 0, 7.61]
    assert ends(load(path, size=3, reverse="motion")) == [-0.45, 0, -7.61, 0]


def test_a_normal_force_is_reversed_only_by_name(tmp_path):
    path = write(tmp_path / "fs.csv", "shear,stress_kPa,normal_stress_kPa\n0.1,1,2\n")
    assert [c.stress[0] for c in load(path, reverse="both").curves] == [-1, 2]
    assert [c.stress[0] for c in load(path, reverse="normal").curves] == [1, -2]


def test_a_load_cell_s_offset_on_a_ramp(tmp_path):
    path = write(tmp_path / "fs.csv", [RIG, *logged(RAMP, shear_stress(RAMP) + 4)])
    assert ends(load(path, size=3)) == [0, 0.45, 0, 7.61]


@pytest.mark.parametrize("is_sorted", [False, True])
def test_runs_that_a_column_tells_apart_are_never_merged(tmp_path, is_sorted):
    rows = [
        [strain, stress * factor, "ff", ratio]
        for ratio, factor in ((0.5, 0.6), (1, 1), (2, 1.5))
        for strain, stress in table(PULL[1:], TENSION[1:])
    ]
    heading = ["strain", "stress_kPa", "direction", "ratio"]
    path = write(tmp_path / "a.csv", [heading, *(sorted(rows) if is_sorted else rows)])
    assert remedied(path, "'ratio' tells 3 runs", test="glued")["FF"].stress == pytest.approx(
        0.6 * TENSION[1:]
    )
    assert load(path, where={"Ratio": 1.0}, test="glued")["FF"].stress == pytest.approx(TENSION[1:])
    assert len(load(path, cycle="all", test="glued")["FF"].stress) == 15
    for where, message in ("ratio=3", "holds 0.5, 1, 2"), ("run=1", "Labels: direction, ratio"):
        with refused(message):
            load(path, where=where)


def test_ramps_under_titles_of_their_own_are_never_merged(tmp_path):
    rows = [RIG, *logged(RAMP), ["Run 2"], RIG, *logged(RAMP, 2 * shear_stress(RAMP))]
    path = write(tmp_path / "fs.csv", rows)
    assert ends(load(path, size=3, where="table=2")) == [0, 0.45, 0, 15.23]
    assert ends(remedied(path, "tells 2 runs")) == [0, 0.45, 0, 7.61]


def test_a_pull_after_the_cycles_is_pointed_out(tmp_path):
    path = write(tmp_path / "fs.csv", [RIG, *logged(np.r_[triangles(0.2), RAMP[1:]])])
    assert "a last stroke to a strain of 0.45" in notes(load(path, size=3))
    assert ends(load(path, size=3, time_range="16:")) == [0, 0.45, 0, 7.61]


def test_cyclic_runs_are_pointed_out(tmp_path):
    runs = [logged(triangles(0.4, 0.4), k * shear_stress(triangles(0.4, 0.4))) for k in (1, 2)]
    rows = [[*row, speed] for speed, run in zip(("slow", "fast"), runs, strict=True) for row in run]
    path = write(tmp_path / "fs.csv", [[*RIG, "Set"], *rows])
    assert ends(remedied(path, "'Set' tells 2 runs")) == [-0.4, 0.4, -4.19, 4.19]


@pytest.mark.parametrize("shear", [RAMP, triangles(0.4, 0.4)], ids=["ramp", "cycles"])
def test_phases_counters_and_sensors_are_no_runs(tmp_path, shear):
    phase = np.where(np.gradient(shear) > 0, "up", "down").tolist()
    bath = np.random.default_rng(0).choice([36.9, 37.0], len(shear))
    extra = table(phase, bath, 1 + np.arange(len(shear)) // 321)
    rows = [row + more for row, more in zip(logged(shear), extra, strict=True)]
    read = load(write(tmp_path / "fs.csv", [[*RIG, "Phase", "Bath", "Cycle"], *rows]), size=3)
    assert warnings(read) == []
    assert read.sha256 == load(write(tmp_path / "fs.csv", [RIG, *logged(shear)]), size=3).sha256


def test_one_of_several_specimens(tmp_path):
    path = write(tmp_path / "a.csv", "heart,mode,shear,stress_kPa\nA,FS,0.1,1\nB,FS,0.1,2\n")
    assert load(path, where="heart=b")["FS"].stress.tolist() == [2]


@pytest.mark.parametrize("noise", [0, 2e-4, 1e-3])
@pytest.mark.parametrize(
    "amplitudes",
    [np.repeat([0.1, 0.2, 0.3, 0.4, 0.5], 2), [0.02, 0.5, 0.02, 0.05, 0.5], [0.5, 0.25, 0.02]],
    ids=["rising", "mixed", "falling"],
)
def test_every_cycle_counts(tmp_path, amplitudes, noise):
    shear = triangles(*amplitudes, step=0.002)
    jitter = noise * np.random.default_rng(1).standard_normal(len(shear))
    path = write(tmp_path / "fs.csv", [RIG, *logged(shear + jitter, shear_stress(shear))])
    for number, amplitude in enumerate(amplitudes, 1):
        experiment = load(path, size=3, cycle=number)
        assert f"cycle {number} of {len(amplitudes)} " in notes(experiment)
        reach = experiment["FS"].strain[[0, -1]]
        assert reach == pytest.approx([-amplitude, amplitude], abs=4 * noise + 1e-9)
    last_large = [amplitude for amplitude in amplitudes if amplitude > 0.05][-1]
    for cycle, amplitude in (None, 0.5), ("last", last_large):
        curve = load(path, size=3, cycle=cycle)["FS"]
        assert curve.strain[-1] == pytest.approx(amplitude, abs=0.005)


def test_small_cycles_before_a_ramp_are_not_taken_for_the_test(tmp_path):
    shear = np.r_[triangles(0.02, 0.02, step=0.002), RAMP[1:]]
    path = write(tmp_path / "fs.csv", [RIG, *logged(shear)])
    assert load(path, size=3)["FS"].strain[-1] == pytest.approx(0.45)
    assert "its 2 full cycles are small" in notes(load(path, size=3))
    assert load(path, size=3, cycle=2)["FS"].strain[-1] == pytest.approx(0.02)


def test_backlash_and_overshoot_split_no_cycle(tmp_path):
    corners = [0, -0.005, 0.4, 0.39, 0.395, -0.005, 0, -0.4, 0]
    shear = np.interp(np.arange(1601), [0, 10, 400, 410, 420, 800, 810, 1200, 1600], corners)
    experiment = load(write(tmp_path / "fs.csv", [RIG, *logged(shear)]), size=3)
    assert "cycle 1 of 1" in notes(experiment)
    assert ends(experiment) == [-0.4, 0.4, -4.19, 4.19]


@pytest.mark.parametrize("first_column", [0, 1], ids=["with time", "without"])
@pytest.mark.parametrize("noise", [0, 1e-4])
def test_a_hold_is_left_out_and_the_ramp_gives_the_law(tmp_path, first_column, noise):
    shear, held = np.minimum(np.arange(1281) * 0.005, 0.4), np.maximum(np.arange(1281) - 80, 0)
    stress = shear_stress(shear, "NS") * (0.7 + 0.3 * np.exp(-held / 80))
    shear += noise * np.random.default_rng(0).standard_normal(len(shear))
    rows = [row[first_column:] for row in [RIG, *logged(shear, stress)]]
    path = write(tmp_path / "ns.csv", rows)
    found = fit(remedied(path, "as in a hold"), mesh="homogeneous", prior=None).parameters
    assert [found["a"], found["b"]] == pytest.approx([0.059, 8.023], rel=0.01)


def test_a_hold_within_a_cycle(tmp_path):
    shear = np.interp(np.arange(301), [0, 100, 200, 300], [0, 0.4, 0.4, 0])
    relaxed = np.interp(np.arange(301), [100, 200], [1, 0.7])
    path = write(tmp_path / "fs.csv", [RIG, *logged(shear, relaxed * shear_stress(shear))])
    assert remedied(path, "as in a hold")["FS"].stress.max() == pytest.approx(4.19, rel=0.01)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_tear(tmp_path, sign):
    stress = np.where(RAMP < 0.405, shear_stress(RAMP), 0.5)
    path = write(tmp_path / "fs.csv", [RIG, *logged(sign * RAMP, sign * stress)])
    curve = remedied(path, "tears")["FS"]
    assert np.abs(curve.strain).max() == pytest.approx(0.4, abs=0.011)
    assert curve.stress == pytest.approx(shear_stress(curve.strain))


@pytest.mark.parametrize(("heading", "factor"), [("strain (%)", 1), ("strain (-)", 100)])
def test_a_strain_that_no_tissue_is_tested_to(tmp_path, heading, factor):
    rows = [[heading, "stress_kPa"], *table(factor * RAMP, shear_stress(RAMP))]
    [warning] = warnings(load(write(tmp_path / "fs.csv", rows)))
    assert re.search("unlikely for tissue.*--units", warning)


def test_a_warning_leaves_with_its_curve(tmp_path):
    write(tmp_path / "fs.csv", [RIG, *logged(RAMP)])
    write(tmp_path / "fn.csv", [RIG, *logged(RAMP, shear_stress(RAMP) / 2, rest=12)])
    assert warnings(load(tmp_path, size=3))[0].startswith("FN: the strain never")
    assert warnings(load(tmp_path, size=3, curves="FS")) == []


@pytest.mark.parametrize("seed", range(10))
def test_sound_curves_raise_no_warning(tmp_path, seed):
    random = np.random.default_rng(seed)
    for shear in RAMP, RAMP[5::5], RAMP[15::15], triangles(0.4, 0.4)[7 * seed :]:
        stress = shear_stress(shear) * random.normal(1, 0.03, len(shear))
        stress += random.normal(0, 0.05 * (len(shear) > 10), len(shear))
        path = write(tmp_path / "fs.csv", [RIG, *logged(shear, stress)])
        assert warnings(load(path, size=3)) == []


@pytest.mark.parametrize("mark", [":", ""])
def test_settings_between_two_blocks_of_rows(tmp_path, mark):
    settings = [["<INFO>"], [f"Load Cell Name{mark}", "5N unit"], [f"Load Cell Offset{mark}", 3.25]]
    settings += [[f"Amplitude, mm{mark}", 1.2], ["<DATA>"]]
    heading = ["Time, s", "Position (x), mm", "Fx, mN"]
    block = as_text([*settings, heading, *logged(triangles(0.4)), ["<END DATA>"]], "\t")
    experiment = load(write(tmp_path / "two_runs_fs.txt", 2 * block), size=3)
    assert ends(experiment) == [-0.4, 0.4, -4.19, 4.19]
    assert "cycle 2 of 2" in notes(experiment)


def test_settings_under_one_title_and_one_heading(tmp_path):
    cycle = logged(triangles(0.4))
    rows = [
        ["Mode FS"],
        RIG,
        *cycle,
        ["Speed", 0.2],
        ["Load cell:", "5 N"],
        ["Size", 3, 3, 3],
        *cycle,
    ]
    assert "cycle 2 of 2" in notes(load(write(tmp_path / "a.csv", rows), size=3))


@pytest.mark.parametrize(
    "row", [["10 (invalid)", "", ""], [10, "", ""], [10, "---", "---"], [10, "NaN", "NaN"]], ids=str
)
def test_a_row_that_the_instrument_left_empty(tmp_path, row):
    rows = table(range(1, 47), RAMP, 1000 * shear_stress(RAMP, "NS"))
    rows[9] = row
    heading = [["Mode NS"], ["Point No.", "Shear Strain", "Shear Stress"], ["", "[1]", "[Pa]"]]
    experiment = load(write(tmp_path / "sweep.txt", as_text([*heading, *rows], "\t")))
    assert len(experiment["NS"].strain) == 45
    assert ends(experiment) == [0, 0.45, 0, 0.135]
    assert re.search(r"line (1, )?13", notes(experiment))


@pytest.mark.parametrize(
    "summary",
    [
        [["Specimen", "Max force (mN)", "Displacement at max (mm)"], [1, 68.5, 1.35]],
        [["No.", "Peak force (mN)", "Displacement (mm)"], *([k, 60 + k, 1.35] for k in (1, 2, 3))],
        [["Width (mm)", "Height (mm)"], [3.1, 2.9], [3.0, 3.0]],
        [["", "Force (mN)", "Time (s)"], [1, 68.5, 4.5], ["Mean", 68.5, 4.5], ["SD", 0, 0]],
    ],
    ids=["result", "results", "sizes", "statistics"],
)
def test_a_summary_above_the_data(tmp_path, summary):
    rows = [["Mode FS"], *summary, [], ["Raw data"], RIG, *logged(RAMP)]
    experiment = load(write(tmp_path / "a.csv", rows), size=3)
    assert experiment["FS"].strain == pytest.approx(RAMP)
    assert re.search("taken as (a summary: lines|titles or remarks: line 1,) 2", notes(experiment))


def test_true_strain_beside_engineering_strain(tmp_path):
    heading = ["True Strain", "True Stress (kPa)", "Engineering Strain", "Engineering Stress (kPa)"]
    rows = table(np.log1p(PULL), TENSION * (1 + PULL), PULL, TENSION)
    experiment = load(write(tmp_path / "pull_ff.csv", as_text([heading, *rows], ";")), size=3)
    assert ends(experiment) == [0, 0.1, 0, 62.2]
    assert "not used: column 1 ('True Strain')" in notes(experiment)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"strain_range": "0.4:0.1"}, "LOW:HIGH"),
        ({"strain_range": 0.4}, "LOW:HIGH"),
        ({"strain_range": (2, None)}, "keeps nothing: the strain runs from 0 to 0.45"),
        ({"time_range": ":8"}, "needs a column named time"),
        ({"column_range": "0:2"}, "A:L"),
        ({"column_range": "X:Z"}, "holds no table"),
        ({"reverse": "up"}, "motion, load, both"),
        ({"where": "run"}, "HEADING=VALUE"),
        ({"zero": 0.3}, "'first'"),
    ],
)
def test_faulty_option(tmp_path, options, message):
    path = write(tmp_path / "fs.csv", [row[1:] for row in [RIG, *logged(RAMP)]])
    with refused(message):
        load(path, size=3, **options)


def test_keywords_toml_keys_and_the_printed_command_agree(tmp_path):
    run = [[t, -x, -y] for t, x, y in logged(RAMP, rest=0.3)]
    rows = [[9, *row, k] for k in (1, 2) for row in run]
    path = write(tmp_path / "fs.csv", [["Load (N)", *RIG, "run"], *rows])
    options = {"size": 3, "column_range": ("B", None), "where": {"run": 1}, "zero": "first"}
    options |= {"reverse": ["motion", "load"], "time_range": (None, 4), "strain_range": (-1, 0.3)}
    experiment = load(path, **options)
    assert experiment["FS"].stress == pytest.approx(shear_stress(RAMP[:31]))
    keys = 'files = "fs.csv"\nsize = 3\ncolumn_range = "2:"\nwhere = {run = 1}\nzero = "first"\n'
    keys += 'reverse = "both"\ntime_range = ":4"\nstrain_range = [-inf, 0.3]\naxes = [20, 0, -5]\n'
    described = load(write(tmp_path / "a.toml", keys))
    assert (described.sha256, described.axes) == (experiment.sha256, (20, 0, -5))
    line = command_line(fit(experiment, mesh="homogeneous"), {"data": path, **options})
    args = build_parser().parse_args(shell_words(line)[1:])
    assert load_from(args, args.data[0]).sha256 == experiment.sha256


def test_check_takes_several_files_and_points_to_their_folder(tmp_path, capsys):
    files = [str(write(tmp_path / f"{mode}.csv", [RIG, *logged(RAMP)])) for mode in ("fs", "fn")]
    assert main(["check", *files, "--size", "3"]) == 0
    shown, advice = capsys.readouterr()
    assert re.findall(r"(?m)^(F[SN]) +46 ", shown) == ["FS", "FN"]
    assert "give their folder" in advice
    assert main(["check", str(write(tmp_path / "bad.csv", "")), files[0], "--size", "3"]) == 2
    shown, error = capsys.readouterr()
    assert "FS " in shown
    assert "holds no table" in error
    assert main(["check", files[0], files[0], "--size", "3"]) == 0
    assert capsys.readouterr().err == ""
