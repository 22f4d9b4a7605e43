"""The core's descent on one mesh of a problem, with its prior and the mesh's estimated error."""

import time
from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import dataclass, replace

from cardiac.core import Array
from cardiac.core.errors import SolverError
from cardiac.core.law import Law
from cardiac.core.mesh import Mesh
from cardiac.core.objective import Evaluation, Objective
from cardiac.core.search import Descent, descend
from cardiac.inference.models.accuracy import SETTLING_LEVEL, mesh_errors
from cardiac.inference.models.meshes import LEVELS
from cardiac.inference.prior_term import PriorTerm
from cardiac.inference.problem import Problem
from cardiac.inference.result import Level
from cardiac.support.tasks import Workers

NEGLIGIBLE = 1e-7  # of the data's norm: a cost at which a lighter prior would change nothing


@dataclass(frozen=True, kw_only=True)
class Step(Descent):
    """A descent with its mesh, what it cost, and what an automatic mesh needs of it."""

    mesh: Mesh
    gradients: int
    factorisations: int
    seconds: float
    settled: list[str]  # the curves that were accurate enough on the level before
    mesh_errors: dict[str, float] | None

    def level(self, law: Law) -> Level:
        """As a result lists it."""
        return Level(
            mesh=self.mesh.name,
            parameters=law.named(self.parameters),
            misfit=self.misfit,
            converged=self.converged,
            message=self.message,
            evaluations=len(self.history),
            gradients=self.gradients,
            factorisations=self.factorisations,
            seconds=self.seconds,
            history=self.history,
            settled=self.settled,
        )


def take_step(
    problem: Problem,
    mesh: Mesh,
    start: Array,
    workers: Workers = Workers(),  # noqa: B008
    earlier: Step | None = None,
    tolerance: float | None = None,
    watch: Callable[[float], None] | None = None,
    is_random: bool = False,
) -> Step:
    """Descend from ``start``, and from the equilibria of an ``earlier`` step on another mesh."""
    began, first = time.perf_counter(), start
    if mesh.is_homogeneous and problem.downsampled:
        rough = take_step(
            problem.downsampled, mesh, start, tolerance=tolerance, is_random=is_random
        )
        first, is_random = rough.parameters, False
    settled = _settled(problem, earlier)
    objective, prior = _objective(problem, mesh, workers, earlier, settled)
    objective.watch = watch
    if prior and is_random:
        # Weighed by the residuals of a poor start, the prior would draw every start to its centre.
        prior.weigh_lightly()
    elif prior:
        with suppress(SolverError):  # the descent will record it
            at_start = objective(problem.limits(mesh).clip(first))
            # Weighed as at a start, the prior would first draw a coarser mesh's optimum away.
            is_near_optimum = earlier is not None and not earlier.mesh.is_homogeneous
            prior.reweigh(at_start.response, is_optimum=is_near_optimum)
    end = _descend(problem, mesh, objective, prior, first, tolerance or problem.tolerance(mesh))
    if end.misfit is not None:
        end = _in_preferred_frame(problem, mesh, objective, prior, end)
    errors = None
    if end.misfit is not None and earlier and _follows(mesh, earlier.mesh):
        # The first evaluation had the parameters with which the level before ended.
        fine = objective.misfit.forces(objective.first_force_errors)
        coarse = objective.misfit.forces(earlier.force_errors)
        errors = mesh_errors(mesh, fine, coarse, earlier.mesh_errors) | settled
    return Step(
        **vars(replace(end, start=start)),
        mesh=mesh,
        gradients=objective.model.work["gradients"],
        factorisations=objective.model.work["factorisations"],
        seconds=time.perf_counter() - began,
        settled=list(settled),
        mesh_errors=errors if mesh in problem.settings.refinement.meshes else None,
    )


def evaluate_end(problem: Problem, step: Step, workers: Workers) -> Evaluation:
    """The model where a step ended. One that was read from a file has to be solved again."""
    if step.evaluation:
        return step.evaluation
    objective, prior = _objective(problem, step.mesh, workers, step, step.settled)
    at = objective(step.parameters)
    while objective.refine(at) or (prior and prior.reweigh(at.response, is_optimum=True)):
        at = objective(step.parameters)
        objective.start_from(at)
    return at


def _objective(
    problem: Problem, mesh: Mesh, workers: Workers, earlier: Step | None, settled: Collection[str]
) -> tuple[Objective, PriorTerm | None]:
    misfit = problem.misfit(mesh)
    model = problem.model(mesh, misfit, workers, earlier.states if earlier else (), settled)
    prior = problem.prior_term(misfit)
    return Objective(misfit, model, [prior] if prior else []), prior


def _descend(
    problem: Problem,
    mesh: Mesh,
    objective: Objective,
    prior: PriorTerm | None,
    start: Array,
    tolerance: float,
) -> Descent:
    """With a prior, descend again until its weight suits the noise that the optimum shows."""
    budget = problem.settings.max_evaluations
    while True:
        limits = problem.limits(mesh)
        if prior and not prior.is_light:  # its residuals are linear in the logarithms
            limits = replace(
                limits, logarithmic=problem.settings.law.is_stiffness & (limits.lower > 0)
            )
        end = descend(objective, start, limits, problem.settings.optimiser, budget, tolerance)
        if prior is None:
            return end
        if end.cost < NEGLIGIBLE * end.norm:
            return replace(end, converged=True, message="the misfit is zero")
        if end.evaluation is None or not end.converged or objective.evaluations >= budget:
            return end
        # No descent would reach a frame with the same forces that the prior favours.
        start = problem.preferred(end.parameters, mesh, prior)
        if prior.distance(start) >= prior.distance(end.parameters) - 1e-3:
            start = end.parameters
            if not prior.reweigh(end.evaluation.response, is_optimum=True):
                return end


def _in_preferred_frame(
    problem: Problem, mesh: Mesh, objective: Objective, prior: PriorTerm | None, end: Descent
) -> Descent:
    """Fitted axes have several names for one material, of which a result reports one."""
    preferred = problem.preferred(end.parameters, mesh, prior)
    if preferred is end.parameters:
        return end
    try:
        at = objective(preferred)
    except SolverError:
        return end
    return replace(
        end,
        parameters=preferred,
        misfit=at.misfit,
        cost=at.cost,
        force_errors=at.force_errors,
        states=at.response.states,
        evaluation=at,
    )


def _follows(mesh: Mesh, before: Mesh) -> bool:
    return mesh in LEVELS and before in LEVELS and mesh.n == before.n + 1


def _settled(problem: Problem, earlier: Step | None) -> dict[str, float]:
    """The curves that need no finer mesh than the level before, with their errors there."""
    tolerance = problem.settings.refinement.tolerance
    if problem.settings.exact or not (tolerance and earlier and earlier.mesh_errors):
        return {}
    if earlier.mesh.n < SETTLING_LEVEL:
        return {}
    return {name: error for name, error in earlier.mesh_errors.items() if error <= tolerance}
