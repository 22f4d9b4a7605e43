"""The check of a passive elastic test: what passes, what is refused, and where its advice leads."""

import numpy as np
import pandas as pd
import pytest
from advice import remedies
from lab_files import findings, notes, refused, warnings, write
from tissue import (
    BIAXIAL,
    RAMP,
    biaxial_rows,
    cauchy,
    path_through,
    shear_rows,
    shear_stress,
    table,
)

import cardiac
from cardiac import load
from cardiac.cli import main
from cardiac.inference.experiment import checks
from cardiac.reading.datasets.registry import DATA_SETS

QUICK = {"mesh": "homogeneous", "prior": None, "starts": "usual", "jobs": 1}
LENGTH = 20  # mm, of a strip with a section of 1 mm²


def frame(shear, stress):
    return pd.DataFrame({"mode": "NS", "shear": shear, "stress_kPa": stress})


def nominal(strain):
    return cauchy("n", 1 + strain) / (1 + strain)


def spoilt_strip(random, faults):
    """A rig's record of a strip that is drawn to 0.3 or pressed to -0.2, and the options for it."""
    end = -0.2 if "compressed" in faults else 0.3
    rows = int(random.choice([15, 60, 400]))
    strain = np.linspace(0, end, rows)
    force = nominal(strain)
    later = np.linspace(0, 1, int(rows * random.uniform(0.5, 3)))[1:]
    if "hold" in faults:
        relaxed = random.uniform(-0.3, 0.7)
        strain = np.r_[strain, end + 0 * later]
        force = np.r_[force, force[-1] * (relaxed + (1 - relaxed) * np.exp(-5 * later))]
    if "tear" in faults:
        tail = random.uniform(-1.5, 0.3) * later + np.exp(-20 * later)
        strain = np.r_[strain, end * (1 + np.arange(1, len(later) + 1) / rows)]
        force = np.r_[force, force[-1] * np.minimum(tail, 0.9)]
    force = force + random.normal(0, 0.002 * abs(nominal(end)), len(force))
    if "offset" in faults:
        force += random.uniform(-0.4, 0.4) * abs(nominal(end))
    if "reversed" in faults:
        force = -force
    position = LENGTH * strain + ("position" in faults) * random.choice([-30, -9, 25])
    data = pd.DataFrame({"displacement_n_mm": position, "force_n_mN": force})
    return data, {"sheet_size": (LENGTH, 1, 1)}, end


@pytest.mark.parametrize("end", ["hold", "tear"])
@pytest.mark.parametrize("sense", ["stretched", "compressed"])
@pytest.mark.parametrize(
    "others", ["", "position", "offset", "reversed", "position offset", "position reversed"]
)
def test_advice_leaves_the_loading_and_nothing_else(end, sense, others):
    random = np.random.default_rng(0)
    for _ in range(4):
        data, options, strain = spoilt_strip(random, f"{end} {sense} {others}")
        try:
            [finding] = findings(load(data, **options))
        except cardiac.InputError as error:  # a position that leaves no length
            finding = str(error)
        curves = [load(data, **options, **advice).curves[0] for advice in remedies(finding)]
        # Only the user knows which of two signs is the reversed one.
        assert len(curves) == (2 if "reversed" in others else 1), finding
        assert np.ptp(curves[0].strain) == pytest.approx(abs(strain), rel=0.1), finding
        true = cauchy("n", curves[0].stretch)
        assert curves[0].stress == pytest.approx(true, abs=0.06 * np.abs(true).max()), finding


@pytest.mark.parametrize("rows", [3, 5, 10, 30, 300])
@pytest.mark.parametrize("share", [0.01, 0.05])
def test_noise_passes_and_is_no_offset(rows, share):
    random, shear = np.random.default_rng(rows), np.linspace(0, 0.5, rows)
    for scale in [shear_stress(shear), shear_stress(0.5)] * 10:
        stress = shear_stress(shear) + share * scale * random.standard_normal(rows)
        experiment = load(frame(shear, stress))
        assert warnings(experiment) == []
        assert experiment["NS"].stress == pytest.approx(stress)


@pytest.mark.parametrize("cycle", [None, "all"])
@pytest.mark.parametrize("rows", [20, 500])
@pytest.mark.parametrize("wave", ["triangle", "sine"])
def test_hysteresis_passes(wave, rows, cycle):
    phase = np.arange(3 * rows + 1) / rows
    shear = 0.4 * (np.sin(np.pi * phase) ** 2 if wave == "sine" else 1 - abs(2 * (phase % 1) - 1))
    is_loading = np.diff(shear, prepend=-1) > 0
    stress = shear_stress(shear) * np.where(is_loading, 1, 0.6) * (0.8 + 0.2 * np.exp(-phase))
    assert warnings(load(frame(shear, stress), cycle=cycle)) == []


@pytest.mark.parametrize("first", [0, 0.05, 0.15])
def test_a_soft_toe_passes(first):
    shear = np.linspace(first, 0.5, 20)
    assert warnings(load(frame(shear, np.round(0.002 * np.expm1(18 * shear), 2)))) == []


@pytest.mark.parametrize("name", ["dokos2002", "sommer2015-all", "yin1987", "novak1994", "ovine-2"])
def test_a_named_set_passes_as_a_user_s_own_files(measured, tmp_path, name):
    assert name in DATA_SETS
    for number, curve in enumerate(measured(name).curves):
        (tmp_path / f"{number}.csv").write_text(cardiac.Prediction(name, (curve,)).to_csv())
        assert checks.faults(load(tmp_path / f"{number}.csv")) == []


@pytest.mark.parametrize("offset", [0.05, -2])
@pytest.mark.parametrize(
    "shear", [RAMP, RAMP[::-1], np.linspace(-0.4, 0.4, 41)], ids=["up", "down", "both"]
)
def test_an_offset_that_the_data_shows_is_removed(shear, offset):
    offset *= 1 if shear[0] >= 0 else 0.2
    data = frame(shear, shear_stress(shear) + offset)
    curve = load(data)["NS"]
    assert curve.stress == pytest.approx(shear_stress(curve.strain), abs=1e-9)
    kept = load(data, offset="cycles")["NS"]
    assert kept.stress == pytest.approx(shear_stress(curve.strain) + offset)


def test_curves_with_few_points_show_the_offset_that_they_share():
    made = cardiac.simulate("wang2013", np.linspace(0, 0.5, 6), mesh="homogeneous")
    rows = [row for c in made.curves for row in table(c.mode, c.strain, c.stress + 0.1)]
    read = load(pd.DataFrame(rows, columns=["mode", "shear", "stress_kPa"]))
    for curve in made.curves:
        assert read[curve.name].stress == pytest.approx(curve.stress, abs=1e-9)


def test_steps_with_holds_give_the_relaxed_curve():
    levels, time = np.array([0.1, 0.2, 0.3]), np.linspace(0, 8, 50)
    shear = np.concatenate([[*np.linspace(top - 0.1, top, 5), *(top + 0 * time)] for top in levels])
    viscous = np.tile(np.r_[np.linspace(0, 1, 5), np.exp(-time)], 3)
    jitter = np.random.default_rng(0).normal(0, 0.005, len(shear)) * (shear > 0)
    data = frame(shear + jitter, shear_stress(shear) + 0.4 * viscous)
    assert remedies(findings(load(data))[0]) == [{"branch": "relaxed"}, {"branch": "loading"}]
    curve = load(data, branch="relaxed")["NS"]
    assert curve.strain == pytest.approx([0, *levels], abs=0.004)
    assert curve.stress == pytest.approx(shear_stress(np.r_[0, levels]), abs=0.005)


def test_the_way_back_from_a_tear_is_left_out_too():
    shear = path_through(0, 0.5, 0, steps=50)
    stress = shear_stress(shear) * np.where(np.arange(len(shear)) <= 40, 1, 0.2)
    assert checks.faults(load(frame(shear, stress), strain_range=":0.4"))
    [advice] = remedies(findings(load(frame(shear, stress)))[0])
    assert load(frame(shear, stress), **advice)["NS"].stress == pytest.approx(shear_stress(RAMP))


@pytest.mark.parametrize(("rows", "noise"), [(25, 0), (100, 0.001), (1000, 0.003)])
@pytest.mark.parametrize(("loss", "ruptures"), [(0.08, True), (0.3, True), (0.2, False)])
@pytest.mark.parametrize("sign", [1, -1])
def test_advice_ends_before_a_partial_tear(rows, noise, loss, ruptures, sign):
    shear = np.linspace(0, 0.6 if ruptures else 0.5, rows)
    stress = shear_stress(shear) * np.where(shear > 0.35, 1 - loss, 1) * (shear <= 0.5)
    stress += np.random.default_rng(0).normal(0, noise * stress.max(), rows)
    data = frame(sign * shear, sign * stress)
    [advice] = remedies(findings(load(data))[0])
    assert 0.3 < np.abs(load(data, **advice)["NS"].strain).max() < 0.3501


@pytest.mark.parametrize("flaw", ["spike", "rounding", "slack"])
def test_what_is_no_lasting_loss_is_no_tear(flaw):
    shear = np.linspace(0, 0.5, 400)
    stress = shear_stress(shear) + np.random.default_rng(0).normal(0, 0.003, 400)
    if flaw == "spike":
        stress[200] += 0.15
    elif flaw == "rounding":
        stress = np.round(stress / 0.03) * 0.03
    else:
        stress = np.maximum(stress - 0.3, 0)
    assert warnings(load(frame(shear, stress))) == []


def test_the_zero_of_a_curve_that_tore_at_both_ends_stays():
    shear = np.linspace(-0.5, 0.5, 161)
    stress = shear_stress(shear) * np.where(abs(shear) > 0.401, 0.3, 1)
    assert remedies(findings(load(frame(shear, stress)))[0]) == [{"strain_range": "-0.4:0.4"}]


def test_a_tear_at_the_turn_is_no_hysteresis():
    shear = path_through(0, 0.4, 0, steps=40)
    data = frame(shear, shear_stress(shear) * (np.arange(81) <= 40))
    [advice] = remedies(findings(load(data))[0])
    assert load(data, **advice)["NS"].stress == pytest.approx(shear_stress(RAMP), abs=1e-9)


def test_a_hold_after_quick_cycles_fails():
    shear = np.r_[path_through(*[0, 0.1] * 3, 0, steps=24), RAMP, [0.4] * 50]
    data = frame(shear, shear * np.r_[[1] * (len(shear) - 50), np.geomspace(0.95, 0.6, 50)])
    [advice] = remedies(findings(load(data))[0])
    curve = load(data, **advice)["NS"]
    assert curve.stress == pytest.approx(curve.strain) and curve.strain.max() == 0.4


def test_a_small_early_hold_and_a_position_in_the_toe_are_found():
    levels, time = np.array([0.08, 0.16, 0.24]), np.linspace(0, 8, 60)
    shear = np.concatenate([[*np.linspace(top - 0.08, top, 12), *top + 0 * time] for top in levels])
    viscous = np.tile(np.r_[np.linspace(0, 1, 12), np.exp(-time)], 3)
    noise = np.random.default_rng(0).normal(0, 0.02, len(shear))
    data = frame(shear + 0.15, np.expm1(12 * shear) * (1 + 0.3 * viscous) + noise)
    relaxed, loading = (load(data, **advice)["NS"] for advice in remedies(findings(load(data))[0]))
    assert relaxed.strain == pytest.approx([0, *levels])
    assert loading.strain[[0, -1]] == pytest.approx([0, 0.08])


def test_a_name_may_begin_with_a_tilde(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write(tmp_path / "~stop.csv", shear_rows(RAMP))
    assert load("~stop.csv", mode="NS")["NS"].strain == pytest.approx(RAMP)


def test_cycles_of_torn_tissue_fail():
    shear = path_through(0, 0.4, 0, 0.4, 0, steps=40)
    data = frame(shear, shear_stress(shear) * np.where(np.arange(len(shear)) <= 40, 1, 0.1))
    [advice] = remedies(findings(load(data))[0])
    assert load(data, **advice)["NS"].stress == pytest.approx(shear_stress(RAMP))


def test_a_preload_after_which_the_motion_restarts_is_left_out(tmp_path):
    cycles = path_through(0, 0.4, 0, 0.4, 0)
    phases = ["preload"] * 10 + np.where(np.gradient(cycles) > 0, "stretch", "recover").tolist()
    shear = np.r_[np.linspace(0, 0.3, 10), cycles]
    stress = np.r_[np.linspace(0, 0.1, 10) ** 2, shear_stress(cycles) + 0.01]
    experiment = load(frame(shear, stress).assign(phase=phases))
    assert warnings(experiment) == [] and "10 rows of a preload" in notes(experiment)
    assert experiment["NS"].stress == pytest.approx(shear_stress(RAMP[::2]), abs=1e-3)


def test_a_tared_axis_is_not_mended_by_another_reference_length(tmp_path):
    stretch = np.linspace(1.1, 1.25, 10)
    slack, taut = (np.array(biaxial_rows(held, stretch)) for held in (1, 1.12))
    slack[:, 3] -= slack[0, 3]
    rows = table("slack", *slack.T) + table("taut", *taut.T)
    path = write(tmp_path / "a.csv", [["protocol", *BIAXIAL], *rows])
    for zero in None, "first":
        [finding] = findings(load(path, zero=zero))
        [advice] = remedies(finding)
        experiment = load(path, **{"zero": zero} | advice)
        assert [curve.name for curve in experiment.curves] == ["taut-f", "taut-s"]
        assert experiment["taut-s"].stretch == pytest.approx(stretch)
        assert warnings(experiment) == []


def test_the_sense_is_asked_for_where_no_heading_is_understood(tmp_path):
    rows = [["位移", "力"], ["(mm)", "(N)"], *table(RAMP, shear_stress(RAMP))]
    path = write(tmp_path / "ff.csv", rows)
    tension, compression = remedies(findings(load(path, size=3))[0])
    assert load(path, size=3, **tension)["FF"].strain.min() == 0
    assert load(path, size=3, **compression)["FF"].strain.max() == 0


@pytest.fixture
def torn(tmp_path):
    """Two modes, of which one tears at the end."""
    stress = np.where(RAMP < 0.355, shear_stress(RAMP), 0.1)
    rows = table("NS", RAMP, stress) + table("NF", RAMP, 1.01 * shear_stress(RAMP))
    return write(tmp_path / "torn.csv", [["mode", "shear", "stress_kPa"], *rows])


def test_fit_and_compare_refuse_what_fails_unless_told(torn):
    for data in torn, load(torn):
        with refused("NS: .*tears.*--strain-range :0.35 leaves.*--as-recorded"):
            cardiac.fit(data, **QUICK)
    with refused("NS: .*tears"):
        cardiac.compare(torn, ["holzapfel-ogden"], **QUICK)
    assert "tears" in cardiac.fit(load(torn), as_recorded=True, **QUICK).warnings[0]
    for options in {"curves": "NF"}, {"weights": {"NS": 0}}:
        assert cardiac.fit(torn, **options, **QUICK).parameters["b"] == pytest.approx(4, rel=1e-3)


def test_check_shows_what_fails(torn, capsys):
    assert main(["check", str(torn)]) == 0
    shown = " ".join(capsys.readouterr().out.split())
    assert "NS (fails)" in shown and "--strain-range :0.35 leaves strains of 0 to 0.35" in shown
    arguments = ["fit", str(torn), "--mesh=homogeneous", "--jobs=1", "--quiet"]
    assert main(arguments) == 2
    assert main([*arguments, "--as-recorded"]) == 0


def test_a_begun_run_resumes_though_its_data_fails(torn, tmp_path):
    begun = cardiac.fit(torn, as_recorded=True, output=tmp_path / "run", **QUICK)
    assert cardiac.fit(torn, output=tmp_path / "run", **QUICK).misfit == begun.misfit
    laws, options = ["holzapfel-ogden"], QUICK | {"output": tmp_path / "laws"}
    cardiac.compare(torn, laws, as_recorded=True, **options)
    assert cardiac.compare(torn, laws, **options).laws[0].error is None


@pytest.mark.parametrize("is_cyclic", [False, True])
def test_a_run_that_read_its_data_otherwise_names_the_options_that_resume_it(tmp_path, is_cyclic):
    shear = path_through(0, 0.4, 0, 0.2, 0) if is_cyclic else RAMP
    path = write(tmp_path / "ns.csv", shear_rows(shear, shear_stress(shear) + 0.05))
    options = QUICK | {"output": tmp_path / "run"}
    begun = cardiac.fit(path, cycle="last", offset="cycles", **options)
    with pytest.raises(cardiac.InputError, match="other data") as caught:
        cardiac.fit(path, **options)
    assert cardiac.fit(path, **remedies(str(caught.value))[0], **options).misfit == begun.misfit
