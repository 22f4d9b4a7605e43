"""Times each command and its function, on a synthetic input and on one ten times as large."""

import tempfile
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

import cardiac
from cardiac.cli.benchmark.process import run
from cardiac.cli.benchmark.sheets import write_recording
from cardiac.cli.benchmark.ventricle import SHAPE, tracked_scar
from cardiac.core.holzapfel_ogden import PUBLISHED
from cardiac.ventricle.shapes import ellipsoid

MATERIAL = PUBLISHED["goktepe2011"]
RINGS = {270: 3, 2_700: 11}  # that give a wall about so many tetrahedra


class Job(NamedTuple):
    """The same work, as the words after ``cardiac`` and as a call."""

    words: Sequence[object]
    call: Callable[[], object]


def _shear_file(folder: Path, rows: int, seed: int = 0) -> Path:
    """Six modes with 2% noise. The stiffnesses differ by some 20% from seed to seed."""
    random = np.random.default_rng(seed)
    values = {
        name: value * random.lognormal(0, 0.2) if name.startswith("a") else value
        for name, value in MATERIAL.items()
    }
    shear = np.linspace(0, 0.45, rows // 6 + 1)[1:]
    data = cardiac.simulate(values, shear, mesh="homogeneous", noise=0.02, seed=seed)
    (path := folder / f"shear-{seed}.csv").write_text(data.to_csv())
    return path


def check(folder: Path, rows: int) -> Job:
    path = _shear_file(folder, rows)
    return Job(["check", path], lambda: cardiac.load(path))


def fit(folder: Path, rows: int) -> Job:
    path = _shear_file(folder, rows)
    return Job(["fit", path], lambda: cardiac.fit(path))


def compare(folder: Path, protocols: int) -> Job:
    write_recording(path := folder / "sheets.csv", 20 * protocols, protocols)
    return Job(["compare", path], lambda: cardiac.compare(path))


def simulate(folder: Path, strains: int) -> Job:
    shear = np.linspace(0, 0.5, strains + 1)[1:]
    words = ["simulate", "goktepe2011", "--shear", ",".join(map(str, shear))]
    return Job(words, lambda: cardiac.simulate("goktepe2011", shear))


def population(folder: Path, count: int) -> Job:
    paths = [folder / f"fit-{seed}.json" for seed in range(count)]
    for seed, path in enumerate(paths):
        cardiac.fit(_shear_file(folder, 120, seed), mesh="homogeneous").save(path)
    return Job(["population", *paths], lambda: cardiac.population(paths))


def export(folder: Path, rows: int) -> Job:
    path = folder / "fit.json"
    cardiac.fit(_shear_file(folder, rows), mesh="homogeneous").save(path)
    return Job(["export", path, "--to=ufl"], lambda: cardiac.export(path, to="ufl"))


def _wall(folder: Path, tetrahedra: int) -> Path:
    ellipsoid(*SHAPE, rings=RINGS[tetrahedra]).write(path := folder / "wall.vtu")
    return path


def ventricle_check(folder: Path, tetrahedra: int) -> Job:
    path = _wall(folder, tetrahedra)
    words = ["ventricle", "check", path, "--pressure=4"]
    return Job(words, lambda: cardiac.load_ventricle(path, pressure=4).check())


def ventricle_fill(folder: Path, tetrahedra: int) -> Job:
    path = _wall(folder, tetrahedra)
    words = ["ventricle", "fill", path, "goktepe2011", "--pressure=4"]
    return Job(words, lambda: cardiac.load_ventricle(path, pressure=4).fill("goktepe2011"))


def ventricle_fit(folder: Path, tetrahedra: int) -> Job:
    """A scar, seen at a point for every two cells, and fitted from the default material."""
    wall, points = _wall(folder, tetrahedra), folder / "points.csv"
    rows = tracked_scar(cardiac.load_ventricle(wall, pressure=4), tetrahedra // 2, seed=1)
    header = "pressure_mmHg,x_mm,y_mm,z_mm,ux_mm,uy_mm,uz_mm"
    np.savetxt(points, rows, "%.6f", ",", header=header, comments="")
    words = ["ventricle", "fit", wall, "--pressure=4", "--points", points]
    return Job(
        words, lambda: cardiac.fit_ventricle(cardiac.load_ventricle(wall, pressure=4), points)
    )


def time_command(prepare: Callable[[Path, int], Job], size: int) -> list[dict[str, float]]:
    """The command runs in a fresh process. The function runs here, where it has run before."""
    costs: list[dict[str, float]] = []
    for count in (size, 10 * size):
        with tempfile.TemporaryDirectory() as folder:
            job = prepare(Path(folder), count)
            _, cost = run("cardiac", *job.words)
            if not costs:
                job.call()
            began = time.perf_counter()
            job.call()
            in_python = time.perf_counter() - began
        costs.append(
            {
                "size": count,
                "shell_s": cost["wall_s"],
                "python_s": in_python,
                "peak_gb": cost["peak_gb"],
            }
        )
    return costs
