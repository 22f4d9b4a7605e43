"""The model's errors in what the images measured, and their Jacobian.

The unknowns x are, in this order: the law's parameters on an unbounded scale, an offset of all
pressures in mmHg, two turns of the helix, the rigid motions that a sliding base allows, and, in
a map, the logarithm of the factor at each node.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from cardiac.core import Array
from cardiac.core.errors import InputError
from cardiac.core.law import Law
from cardiac.reading.imaging import KPA_PER_MMHG, Tracked, Volumes
from cardiac.ventricle.dissection import KEPT, Factors
from cardiac.ventricle.equations import TINY, Tissue
from cardiac.ventricle.equilibrium import Mechanics, Problem, fill, solve, unload

MOST_PRESSURES = 20  # each keeps a factorisation
COLUMNS = 800  # of the Jacobian at a time, to bound the memory
TOLERANCE = 1e-5  # half a micrometre in a human heart


def _bounds(law: Law) -> tuple[Array, Array]:
    lower, upper = np.transpose([(each.lower, each.upper) for each in law.parameters])
    return lower, upper - lower


def unbounded(law: Law, values: Array) -> Array:
    """The logarithm of a positive parameter, and the logit of one with two bounds."""
    lower, width = _bounds(law)
    above = np.clip(values - lower, 1e-3 * np.array(list(law.typical.values())), 0.99 * width)
    return np.log(above / (1 - above / width))


def bounded(law: Law, x: Array) -> Array:
    lower, width = _bounds(law)
    return lower + 1 / (np.exp(-x) + 1 / width)


class Model:
    """The residuals are the points' displacements in mm, and then the volumes in ml."""

    def __init__(
        self, mechanics: Mechanics, pressure: float, tracked: Tracked, volumes: Volumes
    ) -> None:
        self.mechanics, self.pressure = mechanics, pressure
        self.pressures = sorted({*tracked.pressures, *volumes.pressures} - {pressure})
        if len(self.pressures) > MOST_PRESSURES:
            raise InputError(
                f"The data has {len(self.pressures)} pressures beside the image's, and the limit "
                f"is {MOST_PRESSURES}. Give all rows of a frame the same one, or keep fewer frames."
            )
        reading = mechanics.space.reading(tracked.points)
        frames = np.repeat(tracked.pressures, 3)
        self.readings = [sparse.diags(1.0 * (frames == each)) @ reading for each in self.pressures]
        self.displacements = np.nan_to_num(tracked.displacements).ravel()
        self.rigid = mechanics.base.free_motions(tracked)
        # Straight cells miss some of the cavity, so only the volumes' differences count.
        self.volumes, count = volumes, len(volumes.pressures)
        self.centring = np.eye(count) - 1 / max(count, 1)
        self.at_frame = volumes.pressures[:, None] == [pressure, *self.pressures]
        self.mechanical = len(mechanics.law.names) + 3  # the unknowns before the rigid motions
        self.uniform = self.mechanical + self.rigid.shape[1]  # and those before the map

    def unpack(self, x: Array) -> tuple[Tissue, float]:
        """The tissue, and the pressures' offset."""
        n, law = self.mechanical, self.mechanics.law
        log_factor = x[self.uniform :].real
        if not len(log_factor):
            log_factor = np.zeros(len(self.mechanics.space.wall.nodes))
        return Tissue(bounded(law, x[: n - 3]), log_factor, x[n - 2 : n]), x[n - 3]

    def problem(self, x: Array, frame: int, unloaded: Array | None) -> Problem:
        """Frame 0 is the image, whose problem is to unload it."""
        tissue, offset = self.unpack(x)
        pressure = [self.pressure, *self.pressures][frame]
        base = self.mechanics.base.at(pressure if frame else 0)
        return Problem(self.mechanics, tissue, pressure + offset, base, unloaded)

    def respond(self, x: Array) -> "Response":
        """From rest."""
        tissue, offset = self.unpack(x)
        unloaded = unload(self.mechanics, tissue, self.pressure + offset)
        return Response(self, x, [unloaded.state, *fill(unloaded, self.pressures, offset)])


class Tangent(NamedTuple):
    """One frame's residual R, differentiated."""

    factors: Factors  # by its own state
    by_x: sparse.csr_matrix
    by_unloaded: sparse.csr_matrix | None
    volume_slope: Array  # of the cavity, by the state


class Response:
    """The unloaded state and the filled ones at x, with the tangents of some x nearby."""

    def __init__(self, model: Model, x: Array, states: list[Array], near: "Response | None" = None):
        self.model, self.x, self.states = model, x, states
        self._origin: Array = near._origin if near else x
        self._tangents: list[Tangent] = near._tangents if near else []
        # For Newton's method, each frame's newest. Like the tangents, they are shared.
        self._factors: list[Factors | None] = near._factors if near else []
        self._jacobian: Array = near._jacobian if near else np.empty((0, 0))
        cavities = [model.mechanics.space.cavity(each) for each in (0 * states[0], *states[1:])]
        moved = model.rigid @ x[model.mechanical : model.uniform] - model.displacements
        moved += sum(each @ state for each, state in zip(model.readings, states[1:], strict=True))
        gained = model.centring @ (model.at_frame @ cavities - model.volumes.volumes)
        self.residuals = np.concatenate([moved, gained])

    def with_map(self) -> "Response":
        flat = np.zeros(len(self.model.mechanics.space.wall.nodes))
        return Response(self.model, np.append(self.x, flat), self.states, self)

    def step_to(self, x: Array) -> "Response":
        """Solve at x, from the states that the tangents predict."""
        changes = self._changes(sparse.csr_matrix(x - self.x).T)
        states: list[Array] = []
        for frame, factors in enumerate(self._factors):
            problem = self.model.problem(x, frame, states[0] if frame else None)
            guess = self.states[frame] + changes[frame][:, 0]
            _, state, self._factors[frame] = solve(problem, guess, factors, TOLERANCE)
            states.append(state)
        return Response(self.model, x, states, self)

    def linearise(self) -> None:
        self._tangents.clear()  # for all who share them, so that only one set is in memory
        self._factors.clear()
        self._tangents = [self._tangent(frame) for frame in range(len(self.states))]
        self._factors = [tangent.factors for tangent in self._tangents]
        self._origin, self._jacobian = self.x, np.empty((0, 0))

    def _tangent(self, frame: int) -> Tangent:
        model, mechanics, space = self.model, self.model.mechanics, self.model.mechanics.space
        state, unloaded = self.states[frame], self.states[0] if frame else None
        problem = model.problem(self.x, frame, unloaded)
        slopes = np.zeros((space.size, model.uniform))
        for k, step in enumerate(TINY * 1j * np.eye(model.mechanical, len(self.x))):
            slopes[:, k] = model.problem(self.x + step, frame, unloaded).residual(state).imag / TINY

        def assembled(by: str, columns: Array, width: int) -> sparse.csr_matrix:
            blocks = mechanics.derivative(by, *problem.arguments(state))
            return (mechanics.free @ space.assemble(blocks, columns, width)).astype(KEPT)

        by_factor = assembled("log_factor", space.wall.cells, len(space.wall.nodes))
        return Tangent(
            problem.factorise(state),
            sparse.hstack([sparse.csr_matrix(slopes), by_factor], "csr", KEPT),
            assembled("G", space.unknowns[:, :30], space.size) if frame else None,
            # The blood's work is its pressure times the change of the volume.
            -slopes[:, model.mechanical - 3] / KPA_PER_MMHG / 1000,
        )

    def _changes(self, steps: sparse.spmatrix) -> list[Array]:
        """Of the states, for steps of x as columns. Each filling feels the change of unloading."""
        changes: list[Array] = []
        for factors, by_x, by_unloaded, _ in self._tangents:
            forces = (by_x[:, : len(self.x)] @ -steps.astype(KEPT)).toarray()
            if by_unloaded is not None:
                forces -= by_unloaded @ changes[0]
            changes.append(factors.solve(forces))
        return changes

    def jacobian(self) -> tuple[Array, Array]:
        """With the x at which the tangents were taken."""
        model, size = self.model, len(self.x)
        if not self._tangents:
            self.linearise()
        if self._jacobian.shape[1] != size:
            self._jacobian = np.zeros((len(self.residuals), size))
            moved, gained = np.split(self._jacobian, [len(model.displacements)])
            for start in range(0, size, COLUMNS):
                part = slice(start, start + COLUMNS)
                changes = self._changes(sparse.identity(size, format="csc")[:, part])
                for frame, reading in enumerate(model.readings, 1):
                    moved[:, part] += reading.astype(KEPT) @ changes[frame]
                    volume = self._tangents[frame].volume_slope.astype(KEPT) @ changes[frame]
                    gained[:, part] += np.outer(model.centring @ model.at_frame[:, frame], volume)
            moved[:, model.mechanical : model.uniform] = model.rigid
        return self._jacobian, np.pad(self._origin, (0, size - len(self._origin)))
