"""Whole fits side by side: on the two engines, and with a specimen's axes."""

from cardiac.cli.benchmark.fits import run_fit
from cardiac.cli.benchmark.process import COST_HEADINGS, FORMAT_VERSION, Row, cost_cells
from cardiac.core.mesh import MeshName
from cardiac.inference.models.meshes import DEFAULT_CELLS
from cardiac.reading.loading import load
from cardiac.writing.text import aligned

PAPER_MESH = 8
SHEEP = "ovine-1"
# The automatic mesh was tuned on the first of these, and not on the others.
REFINED_SHEEP = ("ovine-5", "ovine-7", "ovine-10")


def compare_engines(data: str, jobs: int = 2) -> Row:
    """The paper's mesh on FEniCS and the automatic mesh on NGSolve, one after the other."""
    run_fit(data, 1, jobs, "--engine=fenics")  # so that FEniCS is not charged for compiling
    rows = [_row(data, PAPER_MESH, jobs, "--engine=fenics"), _row(data, "auto", jobs)]
    return {"format_version": FORMAT_VERSION, "jobs": jobs, "fits": rows}


def compare_automatic(data: str, jobs: int = 2) -> Row:
    """As ``compare_engines``, and then sheep with their axes on the first level and to the end."""
    for sheep in REFINED_SHEEP:
        load(sheep)  # if it cannot be had, say so before the first fits
    result = compare_engines(data, jobs)
    for sheep in REFINED_SHEEP:
        result["fits"] += [_row(sheep, mesh, jobs, "--axes=fit") for mesh in ("hex1", "auto")]
    return result


def fit_axes(data: str, jobs: int = 2) -> Row:
    """A specimen's fit with its axes, and otherwise the default settings."""
    run_fit(data, 1, jobs, "--axes=fit", "--max-evaluations=1")  # compiles the forms
    row = _row(data, DEFAULT_CELLS, jobs, "--axes=fit")
    return {"format_version": FORMAT_VERSION, "jobs": jobs, "fits": [row]}


def _row(data: str, mesh: MeshName, jobs: int, *options: str) -> Row:
    fit, cost = run_fit(data, mesh, jobs, *options)
    kept = ("engine", "parameters", "axes", "r_squared", "mesh_errors", "mesh_moves")
    solved = [level["mesh"] for level in fit["levels"] if level["misfit"] is not None]
    row: Row = {"data": data, "mesh": mesh, "level": solved[-1]}
    row["settled"] = {level["mesh"]: level["settled"] for level in fit["levels"]}
    return row | {key: fit[key] for key in kept} | cost


def table(result: Row) -> str:
    rows = [["data", "mesh", "engine", *COST_HEADINGS, "R²", "error", "ratio"]]
    first: dict[str, float] = {}
    for run in result["fits"]:
        ratio = run["wall_s"] / first.setdefault(run["data"], run["wall_s"])
        error = f"{max(run['mesh_errors'].values()):.2%}" if run.get("mesh_errors") else ""
        score = f"{run['r_squared']:.4f}"
        if not run["converged"]:
            score += " (not converged)"
        names = [run["data"], str(run["mesh"]), run["engine"]]
        rows.append([*names, *cost_cells(run), score, error, f"{ratio:.2f}"])
    note = "The error is the mesh's own estimate. The ratio is to the first wall time of that data."
    return f"{result['jobs']} processes\n\n{aligned(rows)}\n\n{note}"
