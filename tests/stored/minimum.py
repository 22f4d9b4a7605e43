"""Confirms a stored fit with one evaluation of its model: its score, and that it is a minimum."""

from dataclasses import dataclass, field
from functools import partial

import numpy as np
from scipy.optimize import lsq_linear, minimize_scalar

import cardiac
from cardiac.core.objective import Objective
from cardiac.inference.fitting.run import pose
from cardiac.inference.models.meshes import find_mesh
from cardiac.inference.prior_term import SETTLED
from cardiac.inference.result import pooled_r_squared
from cardiac.support.tasks import Workers, one_blas_thread

CHANGE = 0.03  # in one parameter, which the check is meant to notice
SCORE_TOLERANCE, R_SQUARED_TOLERANCE = 1e-4, 2e-5  # the first as a share of the data's norm
# A step may promise this many times the gain at which the optimiser stops.
SLACK, SLACK_WITH_AXES = 3, 1  # free axes stop ten times sooner
# Of the squared cost. A homogeneous fit may stop short of its own tolerance in a curved valley.
LEAST_GAIN = 1e-7

_equilibria = {}  # the last ones for each data set and law, by mesh
_automatic = {}  # evaluations, since several chapters store the very same automatic fit


@dataclass(frozen=True)
class StoredFit:
    """``options`` are those of ``cardiac.fit``, and ``parameters`` include any fitted angles."""

    data: object  # an experiment, or its name
    parameters: dict
    options: dict
    scores: dict = field(default_factory=dict)  # any of misfit, relative_misfit and r_squared
    undetermined: list | None = None  # if the result says
    too_weak: tuple = ()  # determined, but so weakly that the check is known to miss a change
    level: str | None = None  # on which an automatic mesh ended
    settled: dict = field(default_factory=dict)  # by level, the curves that it did not refine
    is_minimum: bool = True


def confirm(fit):
    """Return a line on what was found, or raise AssertionError."""
    with one_blas_thread():
        problem, _ = pose(cardiac.load(fit.data), fit.options, kept={})
        mesh = find_mesh(fit.level) if fit.level else problem.settings.refinement.first
        parameters = problem.settings.law.vector(fit.parameters)
        key = repr((fit.data, fit.options, fit.level, parameters.tolist()))
        evaluation = _automatic.get(key) or _evaluate(problem, mesh, parameters, fit.settled)
        if fit.options["mesh"] == "auto":
            _automatic[key] = evaluation
        found = [_same_score(evaluation, name, value) for name, value in fit.scores.items()]
        if fit.is_minimum:
            found += _stays(problem, mesh, evaluation, fit)
    return "; ".join(found)


def _evaluate(problem, mesh, parameters, settled):
    """As a fit does, from a coarser mesh's equilibria and with as many loads as it would take."""
    misfit, states = problem.misfit(mesh), ()
    known = _equilibria.setdefault((problem.experiment.name, problem.settings.law), {})
    rungs = [rung for rung in mesh.ladder if not rung.is_homogeneous and rung.name != 1]
    if rungs and rungs[-1] not in known:
        _evaluate(problem, rungs[-1], parameters, settled)
    if starts := [each for each in known if rungs and rungs[-1] <= each <= mesh]:
        states = known[max(each for each in starts if type(each) is type(mesh))]
    model = problem.model(mesh, misfit, Workers(), states, settled.get(mesh.name, ()))
    prior = problem.prior_term(misfit)
    objective = Objective(misfit, model, [prior] if prior else [])
    evaluation = objective(parameters)
    # From rest or from N = 2, a solve can stop short where a term is steep. A fit's is warm.
    if mesh.name in (2, 4):
        evaluation = objective(parameters * (1 + 1e-13))
    while objective.refine(evaluation) or (prior and prior.reweigh(evaluation.response, True)):
        evaluation = objective(parameters)
        objective.start_from(evaluation)
    known[mesh] = evaluation.response.states
    return evaluation


def _same_score(evaluation, name, stored):
    curves, norm = evaluation.rule.curves, evaluation.rule.norm
    if name == "r_squared":
        stresses = [evaluation.response.force(curve) / curve.area for curve in curves]
        now = pooled_r_squared([curve.stress for curve in curves], stresses)
        allowed = R_SQUARED_TOLERANCE
    elif name == "relative_misfit":
        now, allowed = evaluation.misfit / norm, SCORE_TOLERANCE
    else:
        now, allowed = evaluation.misfit, SCORE_TOLERANCE * norm
    said = f"{name} {now:.5g} (stored {stored:.5g})"
    assert abs(now - stored) <= allowed, said
    return said


def _gain(evaluation, limits, prior_weight=1.0):
    """What a Gauss-Newton step within the bounds takes off the squared cost."""
    free, weights = limits.free, np.full(len(evaluation.residuals), prior_weight)
    weights[: len(evaluation.force_errors)] = 1
    r, J = weights * evaluation.residuals, weights[:, None] * evaluation.jacobian[:, free]
    at = evaluation.parameters[free]
    reach = np.maximum(abs(at), limits.typical[free])
    box = np.clip([(limits.lower[free] - at) / reach, (limits.upper[free] - at) / reach], -1, 1)
    return max(r @ r - 2 * lsq_linear(J * reach, -r, box, method="bvls", tol=1e-15).cost, 0)


def _stays(problem, mesh, evaluation, fit):
    """A step is judged by its gain, since an undetermined parameter moves far for none."""
    limits, cost = problem.limits(mesh), evaluation.cost
    gain = _gain(evaluation, limits)
    if evaluation.penalties:  # a fit settles their weight only to within a few per cent
        weights = 1 / (1 + SETTLED), 1 / (1 - SETTLED)
        gain = minimize_scalar(partial(_gain, evaluation, limits), bounds=weights).fun
    share = max(problem.tolerance(mesh), LEAST_GAIN)
    own_error = np.sum((evaluation.model_errors / 10) ** 2)
    slack = SLACK_WITH_AXES if problem.settings.axes == "fit" else SLACK
    allowed = slack * (share * (cost**2 + 1e-3 * share * evaluation.rule.norm**2) + own_error)
    said = f"a Gauss-Newton step gains {gain / cost**2:.0e} of the squared cost"
    assert gain <= allowed, f"{said}, where {allowed / cost**2:.0e} is allowed"

    # Undoing a change gains this much, less what the stored point itself may have had to gain.
    changes = CHANGE * evaluation.parameters
    is_seen = np.linalg.norm(changes * evaluation.jacobian, axis=0) > allowed**0.5 + gain**0.5
    if "r_squared" in fit.scores:
        is_seen |= abs(changes * _r_squared_slopes(evaluation)) > 2 * R_SQUARED_TOLERANCE
    is_inside = limits.free & ~np.isclose(evaluation.parameters, limits.lower, rtol=1e-2)
    law = problem.settings.law
    unseen = [name for name, flag in zip(law.names, is_inside & ~is_seen, strict=True) if flag]
    if fit.undetermined is not None:
        missed = set(unseen).intersection(law.material.names) - {*fit.undetermined, *fit.too_weak}
        assert not missed, f"{said}, but {CHANGE:.0%} in {', '.join(missed)} would pass too"
    return [said, f"{CHANGE:.0%} in {', '.join(unseen)} would not show"] if unseen else [said]


def _r_squared_slopes(evaluation):
    curves, slopes = evaluation.rule.curves, 0
    for curve in curves:
        force, jacobian = evaluation.response(curve)
        slopes -= 2 * (force - curve.force) @ jacobian / curve.area**2
    stresses = np.concatenate([curve.stress for curve in curves])
    return slopes / (len(stresses) * stresses.var())
