"""FITS (Bai, Qi and Xiu): the best points on a sphere whose centre and radius are unknown.

The centre is one more point, held at one distance from all the others.
"""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy import linalg, sparse

from molconf._errors import InputError
from molconf.edm.result import Stop, Trace
from molconf.edm.solvers.extrapolation import extrapolated
from molconf.edm.solvers.nearest import Equalities, NearestEdm
from molconf.numerics.arrays import Floats

Equality = tuple[Mapping[tuple[int, int], float], float]  # Σ coefficient · squared distance = value

_FIRST_PENALTY = 0.02  # for squared distances scaled to at most 1
_RANK_TOLERANCE = 1e-8
_TOLERANCE = 1e-7
_MEMORY = 8


def _equalities(
    size: int,
    sphere: bool,
    poles: Sequence[tuple[int, int]],
    others: Sequence[Equality],
    scale: float,
) -> Equalities:
    centre = size
    width = size + sphere
    named = [*poles, *(pair for terms, _ in others for pair in terms)]
    if any(not 0 <= end < size for pair in named for end in pair):
        raise InputError(f"Poles and equalities must use point numbers 0 to {size - 1}.")
    rows = [([(k, k, 1.0)], 0.0) for k in range(width)]
    if sphere:
        rows += [([(0, centre, 1.0), (k, centre, -1.0)], 0.0) for k in range(1, size)]
    # Poles a and b have their midpoint at the centre, so Y·(a + b − 2·centre) is constant.
    null = np.c_[np.ones(width), np.zeros((width, len(poles)))]
    for pole, (a, b) in enumerate(poles, 1):
        null[[a, b, centre], pole] = shares = (1.0, 1.0, -2.0)
        ends = list(zip((a, b, centre), shares))
        rows += [
            (
                [(k, end, share) for end, share in ends]
                + [(0, end, -share) for end, share in ends],
                0.0,
            )
            for k in range(1, width)
        ]
    rows += [
        ([(a, b, share) for (a, b), share in terms.items()], value / scale)
        for terms, value in others
    ]
    entries = [
        (k, at, share / 2)
        for k, (terms, _) in enumerate(rows)
        for a, b, share in terms
        for at in (a * width + b, b * width + a)
    ]
    row, column, data = zip(*entries)
    operator = sparse.coo_array((data, (row, column)), (len(rows), width**2)).tocsr()
    return Equalities(operator, np.array([value for _, value in rows]), linalg.orth(null))


def fits(
    distances: Floats,
    dim: int,
    *,
    sphere: bool = True,
    poles: Sequence[tuple[int, int]] = (),
    equalities: Sequence[Equality] = (),
    paper_model: bool = False,
    limit: int = 3_000,
    guess: float | None = None,
) -> Trace:
    """Return the points, and after them the centre if there is a sphere.

    The paper guesses d_max/2 for the distances to the centre, which pulls on the radius. Unless
    `paper_model` is set, the guess follows the solution until it no longer pulls. A `guess` of the
    radius takes the place of d_max/2.
    """
    size = len(distances)
    scale = float(distances.max()) ** 2
    if not scale:
        return Trace(np.zeros((size + sphere, dim)), np.zeros(1), Stop.CONVERGED)
    first_guess = 0.25 if guess is None else guess**2 / scale
    squares = np.pad(distances**2 / scale, (0, int(sphere)), constant_values=first_guess)
    np.fill_diagonal(squares, 0.0)
    solver = NearestEdm(_equalities(size, sphere, poles, equalities, scale))
    centring = np.eye(len(squares)) - 1 / len(squares)
    fitted, values, vectors = solver.solve(squares)
    if solver.unmet > 1e-8 or solver.residual > 1e-3:
        raise InputError(
            "No set of points can meet all the equalities. Remove those that conflict."
        )
    penalty = _FIRST_PENALTY
    history = []
    stop = Stop.ITERATION_LIMIT
    mixer = _Extrapolation()
    state = _state_of(fitted, vectors[:, :dim])
    for _ in range(limit):
        if sphere and not paper_model:
            squares[:size, size] = squares[size, :size] = state[-1]
        leading = np.linalg.eigh(state[:-1].reshape(squares.shape))[1][:, -dim:]
        fitted, values, vectors = solver.solve(squares + penalty * (centring - leading @ leading.T))
        misfit = 0.5 * float(((fitted - squares) ** 2).sum())
        history.append(misfit * scale**2)
        image = _state_of(fitted, vectors[:, :dim])
        if values[dim:].sum() > _RANK_TOLERANCE * values.sum() and penalty < 1e6:
            penalty = 2 * penalty
            state = image
            mixer = _Extrapolation()
        elif np.abs(image - state).max() <= _TOLERANCE / max(penalty, 1):
            stop = Stop.CONVERGED
            break
        else:
            state = mixer.next(state, image, misfit)
    points = vectors[:, :dim] * np.sqrt(values[:dim] * scale)
    return Trace(np.pad(points, [(0, 0), (0, dim - points.shape[1])]), np.array(history), stop)


def _state_of(fitted: Floats, leading: Floats) -> Floats:
    """Return all that one step hands to the next: the leading eigenspace,
    and the squared radius.
    """
    return np.r_[(leading @ leading.T).ravel(), fitted[0, -1]]


class _Extrapolation:
    """Anderson mixing, since the majorisation alone creeps. It starts afresh after a setback."""

    def __init__(self) -> None:
        self._recent: list[tuple[Floats, Floats, float]] = []

    def next(self, state: Floats, image: Floats, value: float) -> Floats:
        if self._recent and value > self._recent[-1][2] * (1 + 1e-9) and len(self._recent) > 1:
            image = self._recent[-1][1]
            self._recent = []
            return image
        self._recent = [*self._recent[1 - _MEMORY :], (state, image, value)]
        states, images, _ = zip(*self._recent)
        return extrapolated(states, images)
