"""What the user says that a peak list holds."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from molconf._errors import InputError, listing
from molconf.chemistry.molecule import residues_of
from molconf.experiment.spectra import PeakList
from molconf.noesy.resonances import Resonances
from molconf.numerics.arrays import Flags, Floats, Indices

_CHAINS = re.compile(r"(\w+)-(\w+)")
_BREAKTHROUGH = 0.02  # the match, in a filtered spectrum, of a pair within one molecule


class ListKind(NamedTuple):
    """What a list holds.

    Attributes:
        is_filtered: It shows NOEs between molecules, and little else.
        is_trusted: The assignments that its labels state are kept.
        chains: The pairs of chains that its NOEs join. If there are none, any may be joined.
    """

    is_filtered: bool = False
    is_trusted: bool = False
    chains: tuple[tuple[str, str], ...] = ()

    def shares(self, resonances: Resonances, ends: Indices, subunit: Indices) -> Floats:
        """Return how far the list shows each pair of resonances, from 0 to 1."""
        if self.chains:
            first, second = _chains_of(resonances, ends, subunit).T
            pairs = (*self.chains, *(pair[::-1] for pair in self.chains))
            return np.any([(first == a) & (second == b) for a, b in pairs], axis=0) * 1.0
        if self.is_filtered:
            return np.where(joins_molecules(resonances, ends) | (subunit > 0), 1.0, _BREAKTHROUGH)
        return np.ones(len(ends))


def _chains_of(resonances: Resonances, ends: Indices, subunit: Indices) -> np.ndarray:
    atoms = np.array([members.indices[members.indptr[:-1]] for members in resonances.members])
    groups = resonances.group[ends]
    return resonances.molecule.chain[np.c_[atoms[0, groups[:, 0]], atoms[subunit, groups[:, 1]]]]


def _molecules_of(resonances: Resonances) -> Indices:
    """Return a number for each resonance's molecule: a polymer chain, or a ligand."""
    names = [
        str(residue) if residue.kind == "other" else residue.chain
        for residue in residues_of(resonances.molecule)
    ]
    return np.unique(names, return_inverse=True)[1][resonances.residue[resonances.group]]


def joins_molecules(resonances: Resonances, ends: Indices) -> Flags:
    """Return for each pair of resonances whether they belong to unlike molecules."""
    first, second = _molecules_of(resonances)[ends].T
    return first != second


def is_complex(resonances: Resonances) -> bool:
    """Return whether the shifts are of several subunits or molecules."""
    return len(resonances.members) > 1 or bool(np.ptp(_molecules_of(resonances)))


def kind_of(peaks: PeakList, stated: str | None, resonances: Resonances) -> ListKind:
    """Return the kind that `stated`, the text of --list, gives a list."""
    name = peaks.name or Path(peaks.source).name
    kind = _parsed(name, stated, resonances) if stated else ListKind()
    if kind.is_filtered and not is_complex(resonances):
        raise InputError(
            f"--list {name}={stated} needs several molecules with shifts. Add --copies, or drop"
            " the option."
        )
    return kind


def _parsed(name: str, stated: str, resonances: Resonances) -> ListKind:
    words = stated.split("+")
    known = dict.fromkeys(resonances.molecule.chain.tolist())
    pairs = []
    for word in words:
        if (found := _CHAINS.fullmatch(word)) and {*found.groups()} <= known.keys():
            pairs.append((found[1], found[2]))
        elif word not in ("plain", "filtered", "trusted"):
            raise InputError(
                f"The kind of {name} must be plain, filtered, trusted, or two of the chains"
                f" {listing(known)} as in A-B; got {word!r}. Join several by +."
            )
    is_filtered = "filtered" in words or (bool(pairs) and all(a != b for a, b in pairs))
    return ListKind(is_filtered, "trusted" in words, tuple(pairs))
