"""A whole map of a synthetic ventricle's scar, beside one cold unloading and filling."""

import json
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import cardiac
from cardiac.cli.benchmark.process import COST_HEADINGS, FORMAT_VERSION, Row, cost_cells, measure
from cardiac.core import Array
from cardiac.core.holzapfel_ogden import holzapfel_ogden as law
from cardiac.ventricle.organ import Ventricle
from cardiac.ventricle.shapes import ellipsoid
from cardiac.writing.text import aligned

SHAPE = (24, 60), (33, 69), 15  # mm
TRUTH = law.named(np.array([0.6, 5, 2.2, 9, 0.5, 6, 0.2, 4]))
START = law.named(np.array([1.39, 7.4, 2.26, 16.9, 0.2, 10, 0.49, 5]))
IMAGED, FILLED, TOO_HIGH = 4, [8, 13], 1  # mmHg
POINTS, NOISE = 1500, 0.2


def scar(points: Array) -> Array:
    return 3 + 2 * np.tanh((20 - np.linalg.norm(points - (26, 0, -26), axis=1)) / 2)


def tracked_scar(heart: Ventricle, count: int, seed: int) -> Array:
    """Rows of pressure, place and noisy displacement, for so many points in each frame."""
    filling, random = heart.fill(TRUTH, FILLED, factor=scar), np.random.default_rng(seed)
    points = heart.wall.scatter(count, random)
    frames = []
    for pressure in FILLED:
        moved = random.normal(filling.displacement(points, pressure), NOISE)
        frames.append(np.column_stack([np.full(count, pressure), points, moved]))
    return np.vstack(frames)


def map_scar() -> Row:
    """The data comes from a finer mesh. Each task is timed in a fresh process."""
    heart = cardiac.load_ventricle(ellipsoid(*SHAPE, layers=3, rings=15), pressure=IMAGED)
    rows = tracked_scar(heart, POINTS, seed=0)
    rows[:, 0] += TOO_HIGH
    tasks = {}
    with tempfile.TemporaryDirectory() as folder:
        np.save(path := Path(folder, "points.npy"), rows)
        for task in ("unload and fill", "map"):
            found, cost = measure(__name__, task, path)
            tasks[task] = found | {"peak_gb": cost["peak_gb"]}
    return {"format_version": FORMAT_VERSION, "tasks": tasks}


def _timed(task: str, path: str) -> Row:
    """From wrong pressures and a wrong material, and without the time of Python's imports."""
    rows, load = np.load(path), cardiac.load_ventricle
    wall, cpu = time.perf_counter(), time.process_time()
    heart = load(ellipsoid(*SHAPE, rings=11), pressure=IMAGED + TOO_HIGH)
    found: Row = {"tetrahedra": len(heart.wall.cells)}
    if task == "map":
        points, fit = rows[:POINTS, 1:4], cardiac.fit_ventricle(heart, rows, material=START)
        seen, true = fit.at(points).factor > np.sqrt(5), scar(points) > np.sqrt(5)
        found["dice"] = 2 * np.sum(seen & true) / (seen.sum() + true.sum())
    else:
        heart.fill(START, rows[:, 0].tolist())
    return found | {"wall_s": time.perf_counter() - wall, "cpu_s": time.process_time() - cpu}


def table(result: Row) -> str:
    rows = [[task, *cost_cells(cost)] for task, cost in result["tasks"].items()]
    cold, whole = result["tasks"].values()
    return (
        f"{aligned([['', *COST_HEADINGS], *rows])}\n\nA synthetic scar, on {whole['tetrahedra']:,} "
        f"tetrahedra. The map takes {whole['wall_s'] / cold['wall_s']:.1f} times as long, and has "
        f"a Dice score of {whole['dice']:.2f}."
    )


if __name__ == "__main__":
    print(json.dumps(_timed(*sys.argv[1:])))
