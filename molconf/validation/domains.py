"""The domains of an ensemble: the parts that keep their shape, whatever their place."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from molconf.chemistry.molecule import Molecule, backbone_atoms, heavy_atoms, trace_atoms
from molconf.chemistry.selection import residue_ranges
from molconf.edm.superposition import spread, superpose
from molconf.numerics.arrays import Flags, Floats
from molconf.validation.core import OPEN_ERROR, ORDERED, precision

_LEAST_DOMAIN = 20  # residues
_SEED = 8  # residues, from which a domain is grown
_MOST_SEEDS = 12
_MOST_ROUNDS = 8
# These doubts are about the whole, and leave a well-defined domain standing.
_ABOUT_THE_WHOLE = {"part_swings", "shape_open", "fold_open", "ligand_open"}


def domains_of(molecule: Molecule, models: Floats) -> list[Flags]:
    """Return the atoms of each domain of `models` (models, atoms, 3), if there are two or more."""
    trace = np.flatnonzero(trace_atoms(molecule) & np.isfinite(models).all((0, 2)))
    points = models[:, trace]
    left = np.ones(len(trace), bool)
    found = []
    while len(models) > 1 and left.sum() >= _LEAST_DOMAIN:
        largest = _largest_domain(points, left)
        if largest.sum() < _LEAST_DOMAIN:
            break
        found.append(np.isin(molecule.residue_index, molecule.residue_index[trace[largest]]))
        left &= ~largest
    return sorted(found, key=np.argmax) if len(found) > 1 else []


def _largest_domain(points: Floats, left: Flags) -> Flags:
    places = np.flatnonzero(left)
    seeds = np.array_split(places, len(places) // _SEED)
    largest = np.zeros_like(left)
    for seed in seeds[:: 1 + len(seeds) // _MOST_SEEDS]:
        if not largest[seed].all():
            domain = _grown(points, np.isin(np.arange(len(left)), seed), left)
            largest = max(largest, domain, key=np.count_nonzero)
    return largest


def _grown(points: Floats, domain: Flags, left: Flags) -> Flags:
    for _ in range(_MOST_ROUNDS):
        fitted = np.array([superpose(model, points[0], on=domain) for model in points])
        before = domain
        domain = left & (spread(fitted) <= ORDERED)
        if domain.sum() < _SEED or (domain == before).all():
            break
    return domain


def domain_figures(molecule: Molecule, models: Floats, domain: Flags) -> dict[str, Any]:
    """Return a domain's residues, and its precision in Å when it is superposed by itself."""
    places = np.unique(molecule.residue_index[domain])
    return {
        "residues": len(places),
        "ranges": residue_ranges(molecule, places),
        "backbone": precision(models, domain & backbone_atoms(molecule)),
        "heavy_atoms": precision(models, domain & heavy_atoms(molecule)),
    }


def judged_domains(
    domains: Sequence[dict[str, Any]], errors: Sequence[float], doubt_codes: Sequence[str]
) -> list[dict[str, Any]]:
    """Return the domains' figures, each with its expected error and its verdict."""
    is_sound = set(doubt_codes) <= _ABOUT_THE_WHOLE
    return [
        {**domain, "expected_error": error, "trusted": is_sound and error <= OPEN_ERROR}
        for domain, error in zip(domains, errors)
    ]
