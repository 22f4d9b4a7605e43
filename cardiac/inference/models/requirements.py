"""What a finite-element run needs before it starts: an engine, memory, and compiled forms."""

import logging
import platform
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from numbers import Integral
from pathlib import Path

import numpy as np

from cardiac.core.block import Block
from cardiac.core.curve import Curve
from cardiac.core.errors import InputError, MissingDependencyError
from cardiac.core.law import Law
from cardiac.core.mesh import Mesh, MeshName
from cardiac.inference.experiment.curves import AnyCurve
from cardiac.inference.models.meshes import AUTO, LEVELS, Refinement
from cardiac.support.memory import free_gigabytes
from cardiac.support.messages import no_effect
from cardiac.support.tasks import Workers
from cardiac.support.workers import Scheduler, available_cores, open_workers, wake

log = logging.getLogger(__name__)

_FORMS = ("tangent", "adjoint_residual", "cell_gradient", "residual", "lagrangian")  # slowest first


_FENICS = (
    "Run `make install` in the repository, or `apt install python3-dolfin` and use a venv made "
    "with --system-site-packages."
)


def require_engine(mesh: Mesh, taped: bool = False, need: str = "This engine") -> None:
    """``need`` is what has chosen FEniCS."""
    if mesh.engine == "ngsolve" and find_spec("ngsolve") is None:
        raise MissingDependencyError(
            "This mesh needs NGSolve: `pip install ngsolve`, which has no wheel for Linux on ARM, "
            f"for a glibc before 2.28 or for Python after 3.14.\n{_without_ngsolve()}"
        )
    if mesh.engine == "ngsolve":
        require_processor_for_ngsolve()
    if mesh.engine == "fenics" and find_spec("dolfin") is None:
        subject = "The paper's method" if taped else need
        raise MissingDependencyError(f"{subject} needs FEniCS (DOLFIN).\n{_FENICS}")
    if taped and find_spec("dolfin_adjoint") is None:
        raise MissingDependencyError(
            "The paper's method needs dolfin-adjoint; `method='fast'` works without it.\nRun "
            "`make install`, or `pip install '.[paper]'`, in the repository."
        )


def affordable_meshes(refinement: Refinement, scheduler: Scheduler) -> list[Mesh]:
    """The plan's meshes that the free memory holds for one process. A cluster minds its own."""
    first, *finer = refinement.meshes
    if scheduler is None and finer:
        finer = [level for level in finer if level.gigabytes < free_gigabytes()]
    return [first, *finer]


def affordable_jobs(mesh: Mesh, wanted: int) -> int:
    """The number of processes, up to ``wanted``, that the free memory holds."""
    need, free = mesh.gigabytes, free_gigabytes()
    if need > free:
        raise InputError(
            f"A mesh of {mesh} needs about {need:,.0f} GB of memory, and this machine has "
            f"{free:.1f} GB free. Choose a coarser mesh."
        )
    if need * wanted > free:
        wanted = int(free / need)
        log.warning(f"The free memory holds only {wanted} of the processes at {mesh}.")
    return wanted


def wake_workers(mesh: MeshName, curves: Sequence[AnyCurve], jobs: int | None) -> None:
    """Hexahedra are quick enough for the workers' start to count, so let that begin early."""
    blocks = [curve for curve in curves if curve.needs_mesh]
    jobs = min(available_cores() if jobs is None else jobs, len(blocks))
    on_hexahedra = mesh in (AUTO, *(level.name for level in LEVELS))
    if on_hexahedra and jobs > 1 and jobs * LEVELS[0].gigabytes < free_gigabytes():
        wake(jobs, ["cardiac.core.continuation", LEVELS[0].engine_module])


@cache
def _announce_compiling(law: Law) -> None:
    """Once, though a fit and each of its figures may ask for the forms."""
    log.info("Loading FEniCS's forms. For a new law it compiles them, which takes a minute or two.")


def _compile_forms(law: Law, curves: Sequence[Curve], workers: Workers) -> None:
    """Share the compilation out, so that no two workers compile the same form."""
    _announce_compiling(law)
    kinds = {any(curve.block.fibre_angle): curve for curve in curves}.values()
    jobs = [(law, curve.mode, curve.block, form) for curve in kinds for form in _FORMS]
    workers.map(_compile_form, jobs)


def _compile_form(job: tuple[Law, str, Block, str]) -> None:
    Mesh(1).import_engine().compile_form(*job)


@contextmanager
def ready_workers(
    law: Law,
    curves: Sequence[AnyCurve],
    mesh: Mesh,
    jobs: int | None = None,
    scheduler: Scheduler = None,
    tasks: int | None = None,
    taped: bool = False,
    need: str = "This engine",
) -> Iterator[Workers]:
    """Workers that can solve these curves on this mesh, or an error that says what they lack."""
    if jobs is not None and not (isinstance(jobs, Integral) and jobs > 0):
        raise InputError(f"The number of jobs is a whole number from 1, not {jobs!r}.")
    if jobs is not None and scheduler is not None:
        log.warning(no_effect("jobs", "the scheduler has its own workers"))
    if mesh.is_homogeneous:  # a process takes longer to start than thirty of these fits
        with open_workers(jobs if jobs and tasks else 1, scheduler) as workers:
            yield workers
        return
    jobs = jobs or min(available_cores(), max(len(curves), tasks or 0))
    if scheduler is None:
        jobs = affordable_jobs(mesh, jobs)
        require_engine(mesh, taped, need)
    with open_workers(jobs, scheduler) as workers:
        if mesh.engine == "fenics":
            _compile_forms(law, [curve for curve in curves if isinstance(curve, Curve)], workers)
        yield workers


def require_processor_for_ngsolve() -> None:
    is_x86 = platform.machine().lower() in ("x86_64", "amd64")  # a Mac's wheel serves ARM too
    if not is_x86 or _has_avx2() or not _ngsolve_needs_avx2():
        return
    raise MissingDependencyError(
        "NGSolve was built for processors with AVX2, which this one lacks. A virtual machine "
        f"may hide it.\n{_without_ngsolve()}"
    )


def _without_ngsolve() -> str:
    on_fenics = "with FEniCS installed, so does a mesh that is a number of cells."
    if find_spec("dolfin"):
        on_fenics = "so does FEniCS, as with `mesh=4, engine='fenics'`."
    return f"`mesh='homogeneous'` works without it, and {on_fenics}"


def _has_avx2() -> bool:
    """NumPy has asked the processor. Its public summary does not name AVX2 in every version."""
    core = "numpy.core" if np.__version__.startswith("1.") else "numpy._core"
    return import_module(f"{core}._multiarray_umath").__cpu_features__.get("AVX2", False)


def _ngsolve_needs_avx2() -> bool:
    """Read the compiler's flags that Netgen records. A build from source need not have AVX2."""
    netgen = find_spec("netgen")
    if netgen is None or netgen.origin is None:
        return False
    flags = Path(netgen.origin).parent / "config" / "config.py"
    return flags.is_file() and "avx2" in flags.read_text(encoding="utf-8").lower()
