"""Neighbour lists for a batch: the pairs that are near in any of its models."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from molconf.chemistry.molecule import Molecule, heavy_atoms
from molconf.chemistry.topology import topology_of
from molconf.numerics.arrays import Floats, Indices, Records
from molconf.numerics.compiling import inlined, kernel
from molconf.numerics.lanes import (
    Batch,
    Lanes,
    Points,
    any_below,
    empty_batch,
    lanes,
    maximum,
    sqrt,
)
from molconf.numerics.simd import dot, load, store

NEIGHBOUR = np.dtype([("first", "i4"), ("second", "i4"), ("value", "f4")])
_BLOCK = 8  # atoms that share a bounding sphere
_MOST_NEIGHBOURS = 160  # on average; only a collapsed start has more


class Search(NamedTuple):
    """Which pairs a term wants.

    Attributes:
        atoms, kinds: Those that take part, with bonded atoms close together, and the kind of each.
        reach, values: For two kinds: the distance within which they interact (or 0), and a number.
        starts, related, factors: Atom k's values with `related[starts[k]:starts[k + 1]]` are
            multiplied by these factors. A factor of 0 excludes the pair.
        partners_from: For each atom, the first of the later atoms that it may be paired with.
        moving: How many of the first `atoms` can move. Pairs of the others are not listed.
    """

    atoms: Indices
    kinds: Indices
    reach: Batch
    values: Batch
    starts: Indices
    related: Indices
    factors: Batch
    partners_from: Indices
    moving: int


class Neighbours(NamedTuple):
    """The first `filled[0]` of `pairs`, each once. `closest` numbers `filled[1]` of them."""

    filled: Indices
    pairs: Records
    closest: NDArray[np.uint32]


def search_of(
    molecule: Molecule, kinds: Indices, reach: Floats, values: Floats, factors: Any
) -> Search:
    """Atoms of kind -1 take no part. `factors` is a sparse matrix of one minus each factor."""
    bonds = topology_of(molecule).bonds
    parent = np.arange(len(molecule))
    ends = np.r_[bonds, bonds[:, ::-1]]
    light, heavy = ends[~heavy_atoms(molecule)[ends[:, 0]]].T
    parent[light] = heavy
    atoms = np.argsort(parent, kind="stable")
    atoms = atoms[kinds[atoms] >= 0]
    pair_factors = sparse.csr_array(factors)[atoms][:, atoms]
    tables = (table.astype(np.float32) for table in (reach, values))
    places = (column.astype(np.int64) for column in (pair_factors.indptr, pair_factors.indices))
    return Search(
        atoms,
        kinds[atoms],
        next(tables),
        next(tables),
        next(places),
        next(places),
        (1 - pair_factors.data).astype(np.float32),
        np.arange(1, len(atoms) + 1),
        len(atoms),
    )


def without_pairs_in_bodies(search: Search, bodies: list[Indices]) -> Search:
    """Return a search that leaves out the pairs within each body. The first body does not move."""
    ranks = np.zeros(len(search.atoms), np.int64)  # free atoms come first, and the first body last
    for rank, atoms in enumerate(bodies[::-1], 1):
        ranks[np.isin(search.atoms, atoms)] = rank
    order = np.argsort(ranks, kind="stable")
    ranks = ranks[order]
    size = len(order)
    entries = np.arange(1, len(search.related) + 1)  # from 1, since a sparse matrix drops zeros
    table = sparse.csr_array((entries, search.related, search.starts), (size, size))
    table = table[order][:, order]
    return search._replace(
        atoms=search.atoms[order],
        kinds=search.kinds[order],
        starts=table.indptr.astype(np.int64),
        related=table.indices.astype(np.int64),
        factors=search.factors[table.data - 1],
        partners_from=np.where(
            ranks > 0, np.searchsorted(ranks, ranks, "right"), search.partners_from
        ),
        moving=int((ranks < len(bodies)).sum()),
    )


def no_neighbours(search: Search) -> Neighbours:
    """Return an empty list, with room for what this search may find."""
    size = _MOST_NEIGHBOURS * min(2 * search.moving, len(search.atoms)) + _BLOCK
    return Neighbours(np.zeros(2, np.int64), np.empty(size, NEIGHBOUR), np.empty(size, np.uint32))


@inlined
def _bound_blocks(xyz: Batch, atoms: Indices, centres: Batch, radii: Batch) -> None:
    for block in range(len(centres)):
        first = block * _BLOCK
        end = min((block + 1) * _BLOCK, len(atoms))
        centre = load(xyz, atoms[first])
        square = lanes(0.0)
        for k in range(first + 1, end):
            centre += load(xyz, atoms[k])
        centre *= 1 / (end - first)
        for k in range(first, end):
            gap = load(xyz, atoms[k]) - centre
            square = maximum(square, dot(gap, gap))
        store(centres, block, centre)
        store(radii, block, sqrt(square))


@inlined
def _touching(
    here: Points, reach: Lanes, centres: Batch, radii: Batch, blocks: Indices, found: Indices
) -> int:
    """List in `found` the blocks that come within reach, and count them."""
    count = 0
    for block in blocks:
        gap = here - load(centres, block)
        limit = reach + load(radii, block)
        found[count] = block
        count += any_below(dot(gap, gap), limit * limit)
    return count


def find_neighbours(xyz: Batch, search: Search, skin: float, found: Neighbours) -> None:
    """Fill in the pairs within `skin` of their reach: block by block, then atom by atom."""
    size = -(-len(search.atoms) // _BLOCK)
    blocks = empty_batch(size, 4), empty_batch(size), *(np.arange(size) for _ in range(3))
    longest = float(search.reach.max() + skin)
    factors = np.ones(len(search.atoms), np.float32)
    found.filled[0] = _list_pairs(xyz, search, skin, longest, blocks, factors, found.pairs)


@kernel
def _list_pairs(
    xyz: Batch,
    search: Search,
    skin: float,
    longest: float,
    scratch: tuple[Any, ...],
    factors: Batch,
    pairs: Records,
) -> int:
    centres, radii, blocks, near, close = scratch
    atoms = search.atoms
    kinds = search.kinds
    count = 0
    _bound_blocks(xyz, atoms, centres, radii)
    for block in range((search.moving + _BLOCK - 1) // _BLOCK):
        nearby = _touching(
            load(centres, block), load(radii, block) + longest, centres, radii, blocks[block:], near
        )
        for k in range(block * _BLOCK, min((block + 1) * _BLOCK, search.moving)):
            atom = atoms[k]
            here = load(xyz, atoms[k])
            kind = kinds[k]
            first = search.partners_from[k]
            for slot in range(search.starts[k], search.starts[k + 1]):
                factors[search.related[slot]] = search.factors[slot]
            reach = lanes(longest)
            for slot in range(_touching(here, reach, centres, radii, near[:nearby], close)):
                has_room = count + _BLOCK < len(pairs)
                end = min((close[slot] + 1) * _BLOCK, len(atoms)) if has_room else 0
                for j in range(np.uint64(max(close[slot] * _BLOCK, first)), np.uint64(end)):
                    other = np.uint64(kinds[j])
                    gap = here - load(xyz, atoms[j])
                    limit = search.reach[kind, other] + skin
                    value = factors[j] * search.values[kind, other]
                    pair = pairs[np.uint64(count)]
                    pair.first = atom
                    pair.second = atoms[j]
                    pair.value = value
                    count += any_below(dot(gap, gap), limit * limit) & (value != 0)
            for slot in range(search.starts[k], search.starts[k + 1]):
                factors[search.related[slot]] = 1.0
    return count
