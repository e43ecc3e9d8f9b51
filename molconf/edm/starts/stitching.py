"""Join overlapping patches, each in a frame of its own: hands first, then turns, then shifts."""

import heapq
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import cg, splu

from molconf.numerics.arrays import Floats, Indices, pair_keys
from molconf.numerics.threads import in_parallel

_MANY = 1_000  # patches
_ENOUGH = 10  # overlaps; among many patches, each keeps only its largest
_MOST_STEPS = 3_000


def stitch(members: Indices, shapes: Floats, trust: Floats, size: int) -> Floats:
    """Return one set of coordinates from `shapes` (patches, width, dim) of the points `members`."""
    count, _, dim = shapes.shape
    first, second, moments = _overlaps(members, shapes, trust, size)
    mass = moments[:, dim, dim]
    centre_a = moments[:, :dim, dim] / mass[:, None]
    centre_b = moments[:, dim, :dim] / mass[:, None]
    covariance = moments[:, :dim, :dim] - np.einsum("k,ki,kj->kij", mass, centre_a, centre_b)
    scatter = moments[:, -1, dim] + moments[:, dim, -1]
    scatter -= mass * (centre_a**2 + centre_b**2).sum(1)
    left, extents, right = np.linalg.svd(covariance)
    noise = np.maximum(scatter - 2 * extents.sum(1), 0) / mass
    noise += np.median(noise) + 1e-12 if len(noise) else 0.0

    # A flat overlap fits its mirror image too, so only the thinnest extent tells the hand.
    agreement = np.sign(np.linalg.det(left @ right))
    hands = _choose_hands(count, first, second, agreement * extents[:, -1] / noise)
    overruled = agreement != hands[first] * hands[second]
    left[overruled, :, -1] *= -1
    noise += overruled * 4 * extents[:, -1] / mass
    firmness = extents[:, -2:].sum(1) / noise
    frames = _synchronise(count, first, second, left @ right, firmness, np.eye(dim), 0.0)
    left, _, right = np.linalg.svd(frames)
    left[np.linalg.det(left @ right) * hands * hands[0] < 0, :, -1] *= -1
    turns = left @ right

    gaps = centre_b[:, None] @ turns[second] - centre_a[:, None] @ turns[first]
    same = np.ones((len(first), 1, 1))
    shifts = _synchronise(count, first, second, same, mass / noise, np.zeros((1, dim)), gaps)
    placed = (shapes @ turns + shifts) * trust[..., None] ** 2
    totals = [
        np.bincount(members.ravel(), axis.ravel(), size) for axis in np.moveaxis(placed, 2, 0)
    ]
    return np.transpose(totals / np.bincount(members.ravel(), trust.ravel() ** 2, size))


def _overlaps(
    members: Indices, shapes: Floats, trust: Floats, size: int
) -> tuple[Indices, Indices, Floats]:
    """Return for each two patches that share points, the weighted products of (x, 1,
    |x|²) in both.
    """
    count, width, dim = shapes.shape
    features = np.dstack([shapes, np.ones((count, width)), (shapes**2).sum(2)])
    features *= trust[..., None]
    blocks = features.reshape(-1, dim + 2, 1)

    def table(first: int, end: int) -> Any:
        rows = (
            blocks[first * width : end * width],
            members[first:end].ravel(),
            np.arange(end - first + 1) * width,
        )
        return sparse.bsr_array(rows, shape=((end - first) * (dim + 2), size))

    every = table(0, count).T

    def largest(start: int) -> tuple[Indices, Indices, Floats]:
        products = table(start, min(start + _MANY, count)) @ every
        first = start + np.repeat(np.arange(len(products.indptr) - 1), np.diff(products.indptr))
        order = np.lexsort((-products.data[:, dim, dim], first))
        rank = np.arange(len(order)) - products.indptr[first - start]
        kept = order[(first != products.indices[order]) & ((count <= _MANY) | (rank <= _ENOUGH))]
        return first[kept], products.indices[kept], products.data[kept]

    first, second, moments = map(np.concatenate, zip(*in_parallel(largest, range(0, count, _MANY))))
    once = np.unique(pair_keys(np.c_[first, second], count), return_index=True)[1]
    return first[once], second[once], moments[once]


def _choose_hands(count: int, first: Indices, second: Indices, evidence: Floats) -> Floats:
    """Return a sign for each patch.

    Groups merge surest first, pooling all the evidence between them.
    """
    links: list[dict[int, float]] = [{} for _ in range(count)]
    queue = []
    for a, b, vote in zip(first.tolist(), second.tolist(), evidence.tolist()):
        links[a][b] = links[b][a] = vote
        queue.append((-abs(vote), a, b))
    heapq.heapify(queue)
    hands = np.ones(count)
    groups = [[patch] for patch in range(count)]
    while queue:
        strength, kept, merged = heapq.heappop(queue)
        if merged not in links[kept] or abs(links[kept][merged]) != -strength:
            continue
        if len(links[kept]) < len(links[merged]):
            kept, merged = merged, kept
        sign = -1.0 if links[kept].pop(merged) < 0 else 1.0
        hands[groups[merged]] *= sign
        groups[kept] += groups[merged]
        for other, vote in links[merged].items():
            if other != kept:
                del links[other][merged]
                pooled = links[kept].get(other, 0.0) + sign * vote
                links[kept][other] = links[other][kept] = pooled
                heapq.heappush(queue, (-abs(pooled), kept, other))
        links[merged] = {}
    return hands


def _synchronise(
    count: int,
    first: Indices,
    second: Indices,
    maps: Floats,
    weights: Floats,
    origin: Floats,
    offsets: Floats | float,
) -> Floats:
    """Least-squares blocks X with X[first] ≈ maps @ X[second] + offsets and X[0] = origin."""
    links = len(first)
    rows = len(origin)
    roots = np.sqrt(weights + 1e-6 * weights.max(initial=0.0) + 1e-30)[:, None, None]
    blocks = np.stack([roots * np.eye(rows), -roots * maps], 1).reshape(-1, rows, rows)
    ends = np.c_[first, second].ravel()
    starts = 2 * np.arange(links + 1)
    system = sparse.bsr_array((blocks, ends, starts), shape=(links * rows, count * rows))
    goal = np.broadcast_to(roots * offsets, (links, *origin.shape)).reshape(-1, origin.shape[1])
    goal = system.T @ goal
    normal = (system.T @ system).tocsr()
    del system, blocks
    goal = goal[rows:] - normal[rows:, :rows] @ origin
    normal = normal[rows:, rows:]
    normal += 1e-12 * roots.max(initial=1e-15) ** 2 * sparse.eye_array(normal.shape[0])
    rest = _solve(normal, goal, count > _MANY)
    return np.r_[origin, rest].reshape(count, *origin.shape)


def _solve(normal: Any, goals: Floats, large: bool) -> Floats:
    """Solve the linear system, by factors for a chain and by iteration for a solid.

    A solid's factors fill in. A chain's do not, and there iteration crawls.
    """
    if large:
        normal, scaling = normal.tocsr(), sparse.diags_array(1 / normal.diagonal())
        solved = list(
            in_parallel(
                lambda goal: cg(normal, goal, rtol=1e-5, maxiter=_MOST_STEPS, M=scaling), goals.T
            )
        )
        if not any(unfinished for _, unfinished in solved):
            return np.transpose([column for column, _ in solved])
    return splu(normal.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0.0).solve(goals)
