"""The residuals that a prior adds to a fit, and the noise against which they are weighed.

Parameters change a curve smoothly, so only the smooth part of its errors bears on them. That
part is measured by the residuals' projections on a few polynomials. Independent errors then count
point by point, but a law that misses a curve's shape leaves it only one or two values, however
densely it was recorded.
"""

import math
from functools import lru_cache

import numpy as np
from numpy.polynomial.legendre import legvander
from scipy import sparse

from cardiac.core import Array
from cardiac.core.law import Law
from cardiac.core.misfit import Misfit
from cardiac.core.model import Response
from cardiac.inference.prior import Prior, coordinate_slopes, coordinates

FEWEST_VALUES = 6  # in all, beyond those that the parameters take up, and at least one a curve
SETTLED = 0.03  # a change in the noise that is not worth another optimisation
LEAST_NOISE = 1e-9  # of the data's norm, so that a prior still decides what exact data does not
# Degrees of freedom of a heavy tail, which lies below the centre alone. It gives way to a gel's
# small exponents, while the Gaussian side still keeps a weak term from running away.
STUDENT_FREEDOM = 4
LIGHT_NOISE = 1e-3  # of the data's norm: a weight with which a descent keeps to its own valley
CONFLICT = 3.0  # standard deviations from the centre
# What a law misses in one test it misses in the others too, which no single curve's errors show.
# With a population as the prior, the noise is doubled. Of factors from 1 to 4, that left the
# least error on average in the first half of the sheep's trials.
POPULATION_WEIGHT = 2.0


class PriorTerm:
    """The distance from the prior's centre in standard deviations, times the data's noise.

    So good data outweighs it. It covers the ``free`` parameters that the prior names. ``fitted``
    counts those of the free ones that the tests load.
    """

    def __init__(self, prior: Prior, law: Law, free: Array, fitted: int, misfit: Misfit) -> None:
        self._fitted = fitted
        self.misfit, self.free, self.noise = misfit, free, misfit.norm
        self._weight = POPULATION_WEIGHT if prior.specimens else 1.0
        self._covered = free & np.isin(law.names, list(prior.parameters))
        self._parameters = [law.parameters[k] for k in np.flatnonzero(self._covered)]
        self._mean, self._covariance = prior.gaussian(self._parameters)
        variances, directions = np.linalg.eigh(self._covariance)
        self._whitening = directions / np.sqrt(variances) @ directions.T  # favours no parameter
        self.has_heavy_tails = prior.heavy_tails

    def _offsets(self, parameters: Array) -> Array:
        return coordinates(self._parameters, parameters[self._covered]) - self._mean

    def _deviations(self, parameters: Array) -> tuple[Array, Array]:
        """Their squares add up to -2 log(density). With their slopes by the Gaussian's own."""
        normal = self._whitening @ self._offsets(parameters)
        if not self.has_heavy_tails:
            return normal, np.ones_like(normal)
        squares = np.minimum(normal, 0) ** 2 / (STUDENT_FREEDOM + 1) + 1e-30
        shrinking = np.sqrt(np.log1p(squares) / squares)
        return shrinking * normal, 1 / (shrinking * (1 + squares))

    def distance(self, parameters: Array) -> float:
        """Squared, in standard deviations."""
        return float(np.sum(self._deviations(parameters)[0] ** 2))

    def residuals(self, parameters: Array) -> Array:
        return self.noise * self._deviations(parameters)[0]

    def jacobian(self, parameters: Array) -> Array:
        return self.noise * self.slopes(parameters)

    def slopes(self, parameters: Array) -> Array:
        """The Jacobian of the residuals, over the noise."""
        slopes = coordinate_slopes(self._parameters, parameters[self._covered])
        jacobian = np.zeros((len(slopes), len(parameters)))
        jacobian[:, self._covered] = (
            self._deviations(parameters)[1][:, None] * self._whitening * slopes
        )
        return jacobian

    def warnings(self, parameters: Array) -> list[str]:
        distances = abs(self._offsets(parameters)) / np.sqrt(self._covariance.diagonal())
        far = [self._parameters[k].name for k in np.flatnonzero(distances > CONFLICT)]
        if not far:
            return []
        return [
            f"The data takes {', '.join(far)} more than {CONFLICT:g} standard deviations from the "
            "prior's centre. Check the data's units, and that the prior suits this tissue."
        ]

    @property
    def is_light(self) -> bool:
        return self.noise <= LIGHT_NOISE * self.misfit.norm

    def weigh_lightly(self) -> None:
        self.noise = LIGHT_NOISE * self.misfit.norm

    def reweigh(self, response: Response, is_optimum: bool) -> bool:
        """Adapt to the start, or to an optimum. Return whether the weight has changed."""
        errors, fitted = self.misfit.residuals(response), self._fitted
        noise = smooth_noise(self.misfit, errors, fitted)
        if is_optimum:
            # Errors that the prior itself causes must not keep it strong against exact data.
            jacobian = self.misfit.linearise(response)[1][:, self.free]
            unavoidable = errors - jacobian @ np.linalg.lstsq(jacobian, errors, rcond=None)[0]
            noise = min(noise, 2 * smooth_noise(self.misfit, unavoidable, fitted))
        share = np.clip(self._weight * noise / self.misfit.norm, LEAST_NOISE, 1)
        noise = float(share) * self.misfit.norm
        if abs(noise / self.noise - 1) < SETTLED:
            return False
        self.noise = noise
        return True


@lru_cache(maxsize=2)
def _smooth_projection(misfit: Misfit, fitted: int) -> sparse.csr_matrix:
    """From the residuals to their parts along a few orthonormal polynomials in each curve."""
    curves = sum(sample.weight > 0 for sample in misfit.samples)
    wanted = math.ceil((fitted + max(curves, FEWEST_VALUES)) / curves)
    bases = []
    for curve, sample, root in zip(misfit.curves, misfit.samples, misfit.root_weights, strict=True):
        count = min(wanted, np.count_nonzero(np.unique(curve.strain)), len(root))
        polynomials = legvander(sample.strain / abs(sample.strain).max(), count - 1)
        basis = np.linalg.qr(root[:, None] * polynomials)[0].T
        bases.append(sparse.coo_matrix(basis if curve.weight else basis[:0]))
    return sparse.block_diag(bases, format="csr")


def smooth_noise(misfit: Misfit, residuals: Array, fitted: int) -> float:
    """The standard deviation of one independent residual, after fitting this many parameters."""
    projection = _smooth_projection(misfit, fitted)
    squares, values = np.sum((projection @ residuals) ** 2), projection.shape[0]
    # So few values may be small by chance, but the smooth part is never less than a point's share.
    of_points = np.sum(residuals**2) / max(np.count_nonzero(residuals) - fitted, 1)
    return math.sqrt(max(squares / max(values - fitted, 1), of_points))
