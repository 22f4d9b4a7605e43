"""Every remedy, followed on the file that drew it, gives the tissue's true curves."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pytest
from advice import remedies
from lab_files import findings, write
from tissue import (
    BIAXIAL,
    PULL,
    RAMP,
    RATIOS,
    TRUTH,
    assert_true,
    biaxial_rows,
    cauchy,
    path_through,
    protocol_rows,
    shear_rows,
    shear_stress,
    table,
)

import cardiac
from cardiac import InputError, fit, load, simulate
from cardiac.cli import build_parser
from cardiac.cli.reading import load_from
from cardiac.support.messages import as_arguments, for_shell

MERGING = ("where", "labels", "reverse", "time_range", "strain_range")
PACKAGE = Path(cardiac.__file__).parent


@dataclass
class Case:
    """``files`` is a table, or a folder's tables by name. ``finding`` is in the first message."""

    files: list | dict
    finding: str
    curves: int = 1
    reach: float = 0.4
    options: dict = field(default_factory=dict)
    tolerance: float = 1e-6

    def save(self, folder):
        if isinstance(self.files, list):
            return write(folder / ("ns.csv" if self.reach > 0.3 else "test.csv"), self.files)
        for name, rows in self.files.items():
            write(folder / f"{name}.csv", rows)
        return folder


def noise(size, rows, seed=0):
    return size * np.random.default_rng(seed).standard_normal(rows)


def held(rows=300, falls_to=0.3, creep=0.0, jitter=0.0, sign=1, ramp=RAMP):
    """The shear and the stress of a ramp and a hold."""
    time = np.linspace(0, 1, rows + 1)[1:]
    shear = np.r_[ramp, 0.4 + creep * time**0.5 + noise(jitter, rows)]
    relaxed = falls_to + (1 - falls_to) * np.exp(-6 * time)
    return sign * shear, sign * np.r_[shear_stress(ramp), shear_stress(0.4) * relaxed]


def held_and_released(**hold):
    shear, stress = held(**hold)
    back = np.linspace(shear[-1], 0, 41)[1:]
    loss = shear_stress(0.4) - stress[-1]
    return np.r_[shear, back], np.r_[stress, shear_stress(back) - loss * (0.3 + back) / 0.7]


def with_set(left, cycles=4, sign=1):
    """After the first loading, the cycles run between the set and the peak."""
    later = path_through(0.4, *[left, 0.4] * (cycles - 1), left, steps=28)[1:]
    stress = np.r_[shear_stress(RAMP), shear_stress(0.4 * (later - left) / (0.4 - left))]
    return shear_rows(sign * np.r_[RAMP, later], sign * stress)


def back_to_zero(left, is_slack):
    """The rig goes on past the set, where the tissue goes slack or is pushed."""
    later = path_through(0.4, 0, 0.4, 0, 0.4, 0, steps=40)[1:]
    elastic = 0.4 * (later - left) / (0.4 - left)
    if is_slack:
        elastic = np.maximum(elastic, 0)
    return shear_rows(np.r_[RAMP, later], shear_stress(np.r_[RAMP, elastic]))


def rows_apart(along, across):
    """The two axes of one recording, each under its label."""
    f, s, *stresses = np.array(biaxial_rows(along, across)).T
    rows = table("ff", f, stresses[0]) + table("ss", s, stresses[1])
    return [["direction", "stretch", "stress_kPa"], *rows]


def labelled(heading, labels=("ff", "ss"), across=1.0, stretches=(PULL, PULL)):
    """Each axis's rows under its label. ``across`` is the share of s in the strain."""
    along, other = stretches
    rows = table(labels[0], along, cauchy("f", along, 1 + across * (along - 1)))
    rows += table(labels[1], 1 + across * (other - 1), cauchy("s", 1 + across * (other - 1), other))
    return [heading.split(","), *rows]


def one_axis(heading, axis):
    return [heading.split(","), *table(PULL, cauchy(axis, PULL, PULL))]


def strip(motion, heading="stretch_f", stretch=PULL):
    return [[heading, "cauchy_f_kPa"], *table(motion, cauchy("f", stretch))]


def relaxing_biaxial():
    rows = np.array(protocol_rows("1:0.5"))
    hold = rows[-1] * np.column_stack(np.broadcast_arrays(1, 1, *[np.geomspace(0.97, 0.6, 60)] * 2))
    return [BIAXIAL, *rows.tolist(), *hold.tolist()]


EQUAL = np.array(protocol_rows("1:1"))
CYCLES = path_through(0, 0.4, -0.4, 0.4, -0.4, 0, steps=40)
TO_AND_FRO = path_through(1, 1.2, 1, 1.2, 1)
SLACK = np.linspace(0.9, 1.2, 31)
APART = (np.linspace(1.05, 1.2, 17), np.linspace(1.04, 1.19, 23))
SPECIMENS = [
    [site, number, *row[:2], factor * row[2], factor * row[3]]
    for number, site, factor in ((1, "septum", 1), (1, "wall", 2), (2, "septum", 3), (2, "wall", 4))
    for row in protocol_rows("1:1")
]
UNEQUAL = np.array(protocol_rows("1:0.5"))
NOMINAL = np.c_[UNEQUAL[:, :2], UNEQUAL[:, 2:] / UNEQUAL[:, :2]].tolist()
MATERIAL = np.c_[(UNEQUAL[:, :2] ** 2 - 1) / 2, UNEQUAL[:, 2:] / UNEQUAL[:, :2] ** 2].tolist()
PLAIN = ["stretch_f", "stretch_s", "stress_f_kPa", "stress_s_kPa"]
SQUEEZE = np.linspace(1, 0.8, 21)
BOTH = {"curves": 2, "reach": 0.2}
STRIP = {"reach": 0.2}

CASES = {
    # What test is this?
    "labelled rows": Case(labelled("direction,stretch,stress_kPa"), "--test", **BOTH),
    "rows labelled as modes": Case(labelled("mode,stretch,stress_kPa"), "--test", **BOTH),
    "labelled Cauchy stresses": Case(labelled("axis,stretch,cauchy_kPa"), "--test", **BOTH),
    "rows labelled f and s": Case(labelled("axis,stretch,stress_kPa", "fs"), "--test", **BOTH),
    "rows labelled in words": Case(
        labelled("Direction,Stretch,Stress (kPa)", ("Fiber", "Cross-fiber")), "--cross-axis", **BOTH
    ),
    "digitised apart": Case(
        labelled("x,y,z", stretches=APART)[1:],
        "--test",
        options={"columns": "direction,stretch,stress_kPa"},
        **BOTH,
    ),
    "unequal stretches": Case(
        labelled("axis,stretch,stress_kPa", across=0.5), "--test biaxial", **BOTH
    ),
    "unequal stretches taken as equal": Case(
        labelled("axis,stretch,stress_kPa", across=0.5),
        "stretched alike",
        options={"test": "equibiaxial"},
        **BOTH,
    ),
    "nearly equal stretches": Case(rows_apart(PULL, 0.85 * PULL + 0.15), "--test biaxial", **BOTH),
    "one axis held near the other's end": Case(rows_apart(PULL, 1.19), "--test biaxial", **BOTH),
    "the lab's own labels": Case(
        labelled("direction,stretch,stress_kPa", ("circ", "long")),
        "--test equibiaxial",
        options={"labels": {"circ": "f", "long": "s"}},
        **BOTH,
    ),
    "one axis of a test that the title names": Case(
        [["Equibiaxial test"], *one_axis("stretch_f,cauchy_f_kPa", "f")], "What test", **STRIP
    ),
    "three strips taken for a biaxial test": Case(
        {a: [[f"stretch_{a}", f"cauchy_{a}_kPa"], *table(PULL, cauchy(a, PULL))] for a in "fsn"},
        "two axes",
        options={"test": "equibiaxial"},
        curves=3,
        reach=0.2,
    ),
    "a file an axis": Case(
        {f"{a}-axis": one_axis(f"stretch_{a},cauchy_{a}_kPa", a) for a in "fs"}, "--test", **BOTH
    ),
    "files named after axes": Case(
        {
            "fibre": one_axis("stretch,stress_kPa", "f"),
            "cross": one_axis("stretch,stress_kPa", "s"),
        },
        "--cross-axis",
        **BOTH,
    ),
    "files named after modes": Case(
        {f"dog_{a}{a}": one_axis("stretch,stress_kPa", a) for a in "fs"}, "--test", **BOTH
    ),
    "one stretch for both": Case(
        [["stretch", "cauchy_f_kPa", "cauchy_s_kPa"], *EQUAL[:, 1:].tolist()], "--test", **BOTH
    ),
    "a column a mode": Case(
        [["stretch", "FF (kPa)", "SS (kPa)"], *EQUAL[:, 1:].tolist()], "--test", **BOTH
    ),
    "tensor components": Case(
        [["lambda_ff", "lambda_ss", "sigma_ff_kPa", "sigma_ss_kPa"], *EQUAL.tolist()],
        "--test",
        **BOTH,
    ),
    "axes under titles": Case(
        [
            ["Fibre", "", "Sheet", ""],
            ["stretch", "stress_kPa"] * 2,
            *EQUAL[:, [0, 2, 1, 3]].tolist(),
        ],
        "--test",
        **BOTH,
    ),
    "pairs of two lengths": Case(
        [BIAXIAL, *EQUAL[:19].tolist(), *([row[0], "", row[2], ""] for row in EQUAL[19:])],
        "--test",
        **BOTH,
    ),
    "the other axis in a column": Case(
        [
            ["direction", "stretch", "stress_kPa", "held stretch"],
            *table("ff", PULL, cauchy("f", PULL, 1.15), 1.15),
            *table("ss", PULL, cauchy("s", PULL, 1.1), 1.1),
            *table("ss", PULL, cauchy("s", PULL, 1.2), 1.2),
        ],
        "--test biaxial",
        curves=3,
        reach=0.2,
    ),
    # Which rows are the recording?
    "specimens": Case([["site", "specimen", *BIAXIAL], *SPECIMENS], "several specimens", **BOTH),
    "sites of one specimen": Case(
        [["site", "specimen", *BIAXIAL], *SPECIMENS],
        "runs apart",
        options={"where": "specimen=1"},
        **BOTH,
    ),
    "protocols under another name": Case(
        [["ratio", *BIAXIAL], *([name, *row] for name in RATIOS for row in protocol_rows(name))],
        "runs apart",
        curves=None,
        reach=0.2,
    ),
    "a hold": Case(shear_rows(*held()), "as in a hold"),
    "a short hold": Case(shear_rows(*held(rows=10, falls_to=0.8)), "as in a hold"),
    "a slight relaxation": Case(shear_rows(*held(falls_to=0.92, jitter=1e-4)), "as in a hold"),
    "a hold that creeps": Case(shear_rows(*held(creep=0.004, jitter=1e-4)), "as in a hold"),
    "a hold that creeps far": Case(shear_rows(*held(creep=0.016, falls_to=0.7)), "as in a hold"),
    "a hold that slides back": Case(shear_rows(*held(creep=-0.004)), "as in a hold"),
    "a hold that jitters": Case(shear_rows(*held(jitter=3e-3)), "as in a hold"),
    "a hold through zero load": Case(shear_rows(*held(falls_to=-0.8)), "as in a hold"),
    "a hold at negative shear": Case(
        shear_rows(*held(falls_to=-0.5, creep=0.003, sign=-1)), "as in a hold"
    ),
    "a hold after a quick ramp": Case(
        shear_rows(*held(rows=2000, ramp=RAMP[::8], jitter=2e-4)), "as in a hold"
    ),
    "a brief hold after a slow ramp": Case(
        shear_rows(*held(rows=30, falls_to=0.85, jitter=1e-3, ramp=np.linspace(0, 0.4, 200))),
        "as in a hold",
        tolerance=0.02,
    ),
    "a hold without a clock": Case(
        [row[1:] for row in shear_rows(*held(creep=0.004, jitter=5e-4))], "as in a hold"
    ),
    "a hold and a reversed load": Case(
        shear_rows(held(falls_to=-0.8)[0], -held(falls_to=-0.8)[1]), "opposes"
    ),
    "a hold and a position": Case(shear_rows(held()[0] + 0.5, held()[1]), "never comes"),
    "a hold in a cycle": Case(
        shear_rows(*held_and_released(creep=0.003, jitter=3e-4)), "as in a hold", tolerance=1e-3
    ),
    "a hold among all points": Case(
        shear_rows(*held_and_released()), "as in a hold", options={"cycle": "all"}, tolerance=1e-3
    ),
    "a hold of the load": Case(
        shear_rows(held(creep=0.05)[0], held(falls_to=1)[1]), "as in a hold"
    ),
    "a biaxial hold": Case(relaxing_biaxial(), "as in a hold", **BOTH),
    "a tear": Case(
        shear_rows(np.linspace(0, 0.5, 51), np.r_[shear_stress(RAMP), [0.1] * 10]),
        "tears",
        tolerance=0.03,
    ),
    # Where is its zero?
    "a permanent set": Case(with_set(0.12), "--cycle 1 --branch loading"),
    "a small set": Case(with_set(0.03), "--cycle 1 --branch loading"),
    "a set in one cycle": Case(with_set(0.12, cycles=1), "--branch loading"),
    "a set at negative shear": Case(with_set(0.2, sign=-1), "--cycle 1 --branch loading"),
    "a set and slack": Case(back_to_zero(0.12, is_slack=True), "--cycle 1 --branch loading"),
    "a set that is pushed back": Case(
        back_to_zero(0.12, is_slack=False), "--cycle 1 --branch loading"
    ),
    "a small set that is pushed back": Case(
        back_to_zero(0.04, is_slack=False), "--cycle 1 --branch loading"
    ),
    "a set after zeroing": Case(
        with_set(0.12), "--cycle 1 --branch loading", options={"zero": "first"}
    ),
    "a long reference": Case(strip(PULL / 1.05), "load is zero", **STRIP),
    "a much longer reference": Case(strip(PULL / 1.15), "load is zero", **STRIP),
    "a slightly longer reference": Case(strip(PULL / 1.015), "load is zero", **STRIP),
    "a short reference": Case(strip(PULL * 1.05), "load is zero", **STRIP),
    "a long reference of a strain": Case(
        strip(PULL / 1.05 - 1, "strain_f"), "load is zero", **STRIP
    ),
    "a long reference of Green's strain": Case(
        strip(((PULL / 1.05) ** 2 - 1) / 2, "green_f"), "load is zero", **STRIP
    ),
    "a long reference in falling order": Case(
        strip(PULL[::-1] / 1.05, stretch=PULL[::-1]), "load is zero", **STRIP
    ),
    "a long reference and slack": Case(
        strip(SLACK / 1.05, stretch=np.maximum(SLACK, 1)), "load is zero", **STRIP
    ),
    "a long reference in cycles": Case(
        strip(TO_AND_FRO / 1.05, stretch=TO_AND_FRO), "cycles start", **STRIP
    ),
    "long references on two axes": Case(
        [BIAXIAL, *(EQUAL / [1.05, 1.03, 1, 1]).tolist()], "load is zero", **BOTH
    ),
    "a long reference on one axis": Case(
        [BIAXIAL, *(EQUAL / [1, 1.05, 1, 1]).tolist()], "load is zero", **BOTH
    ),
    "a short reference on one axis": Case(
        [BIAXIAL, *(UNEQUAL * [1, 1.05, 1, 1]).tolist()], "load is zero", **BOTH
    ),
    "long references in biaxial cycles": Case(
        [BIAXIAL, *(np.array(protocol_rows("1:0.5", TO_AND_FRO)) / [1.08, 1.08, 1, 1]).tolist()],
        "cycles start",
        **BOTH,
    ),
    "long references in stacked protocols": Case(
        [BIAXIAL, *(np.vstack([EQUAL, UNEQUAL]) / [1.05, 1.05, 1, 1]).tolist()],
        "load is zero",
        curves=4,
        reach=0.2,
    ),
    "a stretch called a strain": Case(strip(PULL, "strain_f"), "is a stretch", **STRIP),
    "a position": Case(shear_rows(RAMP + 1.2, shear_stress(RAMP)), "never comes"),
    "a position in falling order": Case(
        shear_rows(RAMP[::-1] + 0.3, shear_stress(RAMP[::-1])), "load is zero"
    ),
    "cycles about a position": Case(
        shear_rows(CYCLES + 0.1, shear_stress(CYCLES)), "cycles start", tolerance=1e-3
    ),
    "cycles from a position": Case(
        strip(TO_AND_FRO * 1.1, stretch=TO_AND_FRO), "cycles start", **STRIP
    ),
    "cycles from a prestretch": Case(
        strip(path_through(1.1, 1.2, 1.1), stretch=path_through(1.1, 1.2, 1.1)),
        "cycles start",
        **STRIP,
    ),
    "compression logged as positive": Case(
        [["Compression"], ["strain_f", "cauchy_f_kPa"], *table(1 - SQUEEZE, -cauchy("f", SQUEEZE))],
        "speaks of compression",
        **STRIP,
    ),
    "a reversed load": Case(shear_rows(RAMP, -shear_stress(RAMP)), "opposes"),
    # Units and measures
    "Pa named kPa": Case(
        [
            ["Stretch X", "Stretch Y", "Stress X (Pa)", "Stress Y (Pa)"],
            *(EQUAL * [1, 1, 1e3, 1e3]).tolist(),
        ],
        "in Pa, but read as kPa",
        options={"columns": ",".join(BIAXIAL)},
        **BOTH,
    ),
    "Green's strain named a true one": Case(
        strip((PULL**2 - 1) / 2, "Green strain X"),
        "another measure",
        options={"columns": "true_strain_f,cauchy_f_kPa"},
        **STRIP,
    ),
    "a measure in a title": Case(
        [["Strain measure: logarithmic"], *strip(np.log(PULL), "strain_f")], "logarithmic", **STRIP
    ),
    "a tensor's symbol under another name": Case(
        [["eps_12", "stress_kPa"], *table(RAMP / 2, shear_stress(RAMP))],
        "tensor",
        options={"columns": "shear,stress"},
    ),
    "the symbol of a nominal stress": Case(
        [["lambda1", "lambda2", "P11 (kPa)", "P22 (kPa)"], *NOMINAL],
        "first Piola",
        options={"labels": "1=f,2=s", "test": "biaxial"},
        **BOTH,
    ),
    "a nominal stress in a title": Case(
        [["Stress: first Piola-Kirchhoff"], PLAIN, *NOMINAL],
        "first Piola",
        options={"test": "biaxial"},
        **BOTH,
    ),
    "the symbols E and S": Case(
        [["E11", "E22", "S11 (kPa)", "S22 (kPa)"], *MATERIAL],
        "Cauchy stress is assumed",
        options={"columns": "strain_f,strain_s,stress_f,stress_s", "test": "biaxial"},
        **BOTH,
    ),
    "a tensor's symbol": Case(
        [["shear strain E12", "stress_kPa"], *table(RAMP / 2, shear_stress(RAMP))], "tensor"
    ),
}


def in_python(path, steps):
    return load(path, **{name: value for step in steps for name, value in step.items()})


def on_the_command_line(path, steps):
    """An option is added to the call, and only one that cannot be repeated replaces another."""
    words = []
    for place, step in enumerate(steps):
        replaced = {name for later in steps[place + 1 :] for name in later} - set(MERGING)
        words += as_arguments({k: v for k, v in step.items() if k not in replaced})
    return load_from(build_parser().parse_args(["check", str(path), *words]), str(path))


def messages(read, path, steps):
    try:
        return findings(read(path, steps))
    except InputError as error:
        return [str(error)]


def remedied(read, path, steps):
    """What every chain of remedies leads to, with its steps. It ends when nothing is said."""
    said = messages(read, path, steps)
    if not said:
        return [(read(path, steps), steps)]
    offered = [remedy for message in said for remedy in remedies(message)]
    assert offered, said
    assert len(steps) < 4, said
    return [each for remedy in offered for each in remedied(read, path, [*steps, remedy])]


def follow(name, read, folder):
    """Check a case, and return the remedies that were followed."""
    case = CASES[name]
    path, given = case.save(folder), [case.options]
    assert case.finding in for_shell(messages(read, path, given)[0])
    followed = []
    for experiment, steps in remedied(read, path, given):
        assert_true(experiment, case.curves, case.reach, case.tolerance)
        followed += steps[1:]
    return followed


def test_the_remedy_for_turned_axes_fits_them(tmp_path):
    """This remedy is an option of the fit, and its truth is the stresses that were measured."""
    made = simulate("holzapfel2009", RAMP[4::4], mesh="homogeneous", axes=(0, 0, 70))
    rows = [row for curve in made.curves for row in table(curve.name, curve.strain, curve.stress)]
    path = write(tmp_path / "turned.csv", [["mode", "shear", "stress_kPa"], *rows])
    [remedy] = remedies(findings(load(path))[-1])
    result = fit(path, mesh="homogeneous", starts="usual", jobs=1, **remedy)
    assert not any("order of the modes" in warning for warning in result.warnings)
    for curve in made.curves:
        assert result.predict(curve) == pytest.approx(curve.force, abs=0.02 * curve.force.max())


@pytest.mark.parametrize("name", CASES)
@pytest.mark.parametrize("read", [in_python, on_the_command_line])
def test_every_remedy_gives_the_truth(tmp_path, name, read):
    assert follow(name, read, tmp_path)


@pytest.mark.parametrize(
    ("name", "names"), [("labelled rows", list(TRUTH)), ("a hold through zero load", ["a", "b"])]
)
def test_a_remedied_file_gives_the_parameters(tmp_path, name, names):
    experiment = remedied(in_python, CASES[name].save(tmp_path), [])[0][0]
    found = fit(experiment, mesh="homogeneous", prior=None, starts="usual", jobs=1).parameters
    assert [found[each] for each in names] == pytest.approx(
        [TRUTH[each] for each in names], rel=0.02
    )


@pytest.mark.parametrize("wrong", [{"reverse": "load"}, {"zero": "first"}, {"offset": "remove"}])
def test_another_fault_s_remedy_does_not_silence_a_hold(tmp_path, wrong):
    path = CASES["a hold through zero load"].save(tmp_path)
    assert remedies(findings(load(path, **wrong))[0])[0]["branch"] == "loading"
