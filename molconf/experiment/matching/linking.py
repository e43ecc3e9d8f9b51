"""Bonds between residues that a user asks for, or that only a bond can explain."""

import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress

from molconf._codes import Note
from molconf._errors import InputError, listing
from molconf.chemistry.molecule import Molecule, links_of, metal_atoms, residues_of, standard_names
from molconf.chemistry.sequence import AtomPlace, chains_of
from molconf.experiment.matching.dialects import dialect_of
from molconf.experiment.matching.selection import Dialect, NoMatch, Selector
from molconf.experiment.mention import Mention, Mentions
from molconf.experiment.statements import Statements

# Å; an upper limit on two atoms of these elements that no contact could meet.
_BONDING = {"SS": 2.6, "CS": 2.2, "OP": 1.9, "CC": 1.9, "CN": 1.9, "CO": 1.9}
_TO_METAL = {"N": 2.7, "O": 2.9, "S": 2.9}
_END = r"(?:(\w+)[:./])?(-?\d+[A-Za-z]?)[:./]([A-Za-z][\w'+]*)"

Link = tuple[AtomPlace, AtomPlace]


def asked_for(requests: Sequence[str], molecule: Molecule) -> list[Link]:
    """Links written like A:1:N-A:12:C. One without chains holds within each chain."""
    selector = Selector(molecule, Dialect(0, {}, {}))
    links = []
    for request in requests:
        if not (found := re.fullmatch(rf"{_END}\s*[-,= ]\s*{_END}", request.strip())):
            raise InputError(
                f"--link {request!r} is not understood. Write it like 5:SG-20:SG or A:1:N-A:12:C."
            )
        ends = (
            (Mention(chain, resnum, "", name),)
            for chain, resnum, name in (found.groups("")[:3], found.groups("")[3:])
        )
        try:
            pairs = _pairs(selector, *ends)
        except NoMatch as reason:
            raise InputError(f"--link {request}: {reason}") from None
        if not pairs:
            raise InputError(
                f"--link {request} does not name two different atoms. Name one at each end."
            )
        links += [_link(molecule, pair) for pair in pairs]
    return links


def implied(files: Sequence[Statements], molecule: Molecule, offset: int) -> list[Link]:
    """Return the links that restraints of bonding length stand for."""
    chains = list(dict.fromkeys(molecule.chain.tolist()))
    elements = molecule.element.tolist()
    metals = metal_atoms(molecule)
    links = []
    taken = Counter(atom for atom in links_of(molecule).ravel().tolist() if not metals[atom])
    for file in files:
        selector = Selector(molecule, dialect_of(file, chains, offset))
        short = (
            d for d in file.distances if 0.9 < d.upper < 3 and d.weight and len(d.alternatives) == 1
        )
        for distance in sorted(short, key=lambda d: d.upper):
            with suppress(NoMatch):
                for a, b in _pairs(selector, *distance.alternatives[0]):
                    longest = _BONDING.get("".join(sorted(elements[a] + elements[b])), 0.0)
                    if metals[a] != metals[b]:
                        longest = _TO_METAL.get(elements[b if metals[a] else a], 0.0)
                    free = not (taken[a] or taken[b]) or (
                        metals[a] != metals[b] and elements[b if metals[a] else a] == "S"
                    )
                    if (
                        distance.upper <= longest
                        and free
                        and molecule.residue_index[a] != molecule.residue_index[b]
                    ):
                        links.append(_link(molecule, (a, b)))
                        taken.update(atom for atom in (a, b) if not metals[atom])
    return links


def _pairs(selector: Selector, first: Mentions, second: Mentions) -> list[tuple[int, int]]:
    """Return one pair of atoms, or one in each of several chains;
    none if the ends are ambiguous.
    """
    chain = selector.molecule.chain
    here, there = (
        [a for a in selector.sites(end) if isinstance(a, int)] for end in (first, second)
    )
    if len(here) != len(there) or any(len({*chain[side]}) < len(side) for side in (here, there)):
        return []
    if here == there:  # the same atom of two subunits
        return [(here[0], here[1])] if len(here) == 2 else []
    return list(zip(here, there))


def _link(molecule: Molecule, pair: tuple[int, int]) -> Link:
    first, second = (
        (str(molecule.chain[a]), str(molecule.resnum[a]), str(standard_names(molecule)[a]))
        for a in pair
    )
    return first, second


def note_on_links(molecule: Molecule) -> list[Note]:
    """Name the links other than those along a chain."""
    links = chains_of(molecule).links
    resnames = {
        (residue.chain, residue.resnum): residue.resname for residue in residues_of(molecule)
    }
    named = (
        " – ".join(f"{c} {n} {resnames[c, n]} {atom}".strip() for c, n, atom in link)
        for link in links
    )
    return [Note("links_made", f"Linked: {listing(named, 12)}.")] if links else []
