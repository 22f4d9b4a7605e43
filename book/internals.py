"""The parts of the package that the paper's chapters time or examine, and that are not public."""

from cardiac.cli.benchmark.engines import REFINED_SHEEP, compare_automatic
from cardiac.cli.benchmark.fits import benchmark, charge, run_fit, time_recipe
from cardiac.cli.benchmark.gradients import fast_adjoint
from cardiac.inference.experiment.checks import TOLERANCE, broken_orderings
from cardiac.inference.materials.laws import find_law
from cardiac.inference.models.corrected import LARGEST_DRIFT
from cardiac.inference.models.meshes import LEVELS, find_mesh
from cardiac.inference.parameters import find_parameters
from cardiac.inference.prediction.deformation import deformation
from cardiac.support.tasks import one_blas_thread

__all__ = [
    "LARGEST_DRIFT",
    "LEVELS",
    "REFINED_SHEEP",
    "TOLERANCE",
    "benchmark",
    "broken_orderings",
    "charge",
    "compare_automatic",
    "deformation",
    "fast_adjoint",
    "find_law",
    "find_mesh",
    "find_parameters",
    "one_blas_thread",
    "run_fit",
    "time_recipe",
]
