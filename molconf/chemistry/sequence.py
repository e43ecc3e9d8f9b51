"""A sequence: residues in chains, their variants, and the links between them."""

import re
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import product
from pathlib import Path
from string import ascii_uppercase

import gemmi

from molconf._codes import Note, Reason
from molconf._errors import listing
from molconf.chemistry import naming
from molconf.chemistry.links import LINK_ATOMS
from molconf.chemistry.molecule import (
    Molecule,
    Residue,
    heavy_atoms,
    links_of,
    residues_of,
    split_resnum,
    standard_names,
)
from molconf.chemistry.templates import bundled_templates

Place = tuple[str, str]  # chain and residue number
AtomPlace = tuple[str, str, str]

_STRETCH = 5  # residues
# In the dictionary's neutral forms, but not at pH 7.
ACIDIC = {"D": ("HD2",), "E": ("HE2",), "H": ("HE2",)}
_VARIANTS = {
    "+HE2": "HIS+ HIP HSP HISH GLH GLUH GLUP",
    "+HE2 -HD1": "HIST HIE HSE HISE HISB",
    "+HD2": "ASH ASPH ASPP",
    "-HG": "CYSS CYX CYM CYS2",
    "-HZ3": "LYN LSN",
}


@dataclass(frozen=True)
class Monomer:
    """One entry of a sequence.

    Attributes:
        joined: Whether it is bonded to the entry before.
        variant: Atoms added to or taken from the usual form, such as "+HE2" and "-HG".
        atoms: Its atom names, which matter only if it has no template.
    """

    chain: str
    resnum: str
    resname: str
    joined: bool = True
    variant: tuple[str, ...] = ()
    cis: bool = False
    atoms: tuple[str, ...] = ()


@dataclass(frozen=True)
class Chains:
    """A sequence of one or more chains.

    Attributes:
        named: False if molconf made up the chain names.
        titles: For each chain, what its file calls the protein, such as a FASTA title.
        inputs: If several inputs were joined: for each, its chains' names now by those it had.
        skipped: How many lines or atoms of its file were left out, by reason.
    """

    monomers: tuple[Monomer, ...]
    links: tuple[tuple[AtomPlace, AtomPlace], ...] = ()
    named: bool = True
    notes: tuple[Note, ...] = ()
    titles: Mapping[str, str] = field(default_factory=dict)
    inputs: tuple[Mapping[str, str], ...] = ()
    skipped: Counter[Reason] = field(default_factory=Counter)


def monomer_named(chain: str, resnum: str, name: str, joined: bool = True) -> Monomer:
    """Return a residue of a sequence, with the variant that a name such as HIS+ or cPRO implies."""
    if re.fullmatch(r"c[A-Z]\w{2,3}[+-]?", name):
        return replace(monomer_named(chain, resnum, name[1:], joined), cis=True)
    variant = next(
        (v.split() for v, names in _VARIANTS.items() if name.upper() in names.split()), []
    )
    standard = naming.standard_residue(name, bundled_templates())
    if name.upper() in ("ADE", "CYT", "GUA"):
        standard = name.upper()  # DNA in some programs and RNA in others: settled when building
    return Monomer(chain, resnum, standard, joined, tuple(variant), name.upper() in ("CPRO", "CPR"))


def letter_of(resname: str) -> str:
    """Return the one-letter code of a residue or of its parent, or X."""
    known = gemmi.find_tabulated_residue(resname)
    return (known.one_letter_code.upper().strip() if known else "") or "X"


def letters_by_chain(chains: Chains) -> dict[str, str]:
    """Return each chain's one-letter codes."""
    letters: dict[str, str] = {}
    for monomer in chains.monomers:
        letters[monomer.chain] = letters.get(monomer.chain, "") + letter_of(monomer.resname)
    return letters


def is_mostly_in(letters: str, whole: str) -> bool:
    """Return whether over half of the stretches of five in one sequence occur in another."""
    starts = range(max(len(letters) - _STRETCH + 1, 1))
    return 2 * sum(letters[k : k + _STRETCH] in whole for k in starts) > len(starts)


def only_chains(chains: Chains, names: Collection[str]) -> Chains:
    """Return the chains of these names, with the links among them."""
    return replace(
        chains,
        monomers=tuple(one for one in chains.monomers if one.chain in names),
        links=tuple(link for link in chains.links if all(end[0] in names for end in link)),
    )


def free_chain_names(taken: Collection[str]) -> Iterator[str]:
    """Yield A to Z, then AA to ZZ and so on, less the names that are `taken`."""
    names = (letters for length in (1, 2, 3) for letters in product(ascii_uppercase, repeat=length))
    return (name for letters in names if (name := "".join(letters)) not in taken)


def chain_renamings(inputs: Sequence[Sequence[str]]) -> list[dict[str, str]]:
    """Return new names for the chains of several inputs, so that none is blank or used twice.

    >>> chain_renamings([["A"], ["A", "B"]])
    [{'A': 'A'}, {'A': 'C', 'B': 'B'}]
    """
    free = free_chain_names({name for input_chains in inputs for name in input_chains})
    used = {""}
    renamings = []
    for input_chains in inputs:
        renamings.append({name: next(free) if name in used else name for name in input_chains})
        used |= set(input_chains)
    return renamings


def joined_sequences(inputs: Sequence[tuple[str, Chains]]) -> Chains:
    """Return the chains of several inputs, each given with its name, as one sequence."""
    sources, parts = zip(*inputs)
    stated = [list(dict.fromkeys(one.chain for one in part.monomers)) for part in parts]
    renamings = chain_renamings(stated)
    if not any(part.named for part in parts):
        letters = free_chain_names(())
        renamings = [{name: next(letters) for name in input_chains} for input_chains in stated]
    monomers: list[Monomer] = []
    links: list[tuple[AtomPlace, AtomPlace]] = []
    titles: dict[str, str] = {}
    for source, part, names in zip(sources, parts, renamings):
        monomers += [replace(one, chain=names[one.chain]) for one in part.monomers]
        links += [((names[a[0]], a[1], a[2]), (names[b[0]], b[1], b[2])) for a, b in part.links]
        stem = Path(source).name.split(".")[0]
        titles |= {
            new: f"{part.titles.get(old, '')}|{stem}".lstrip("|") for old, new in names.items()
        }
    where = "; ".join(
        f"{listing(renaming.values(), 26)} from {s}" for s, renaming in zip(sources, renamings)
    )
    notes = [note for part in parts for note in part.notes]
    return Chains(
        tuple(monomers),
        tuple(links),
        named=any(part.named for part in parts),
        notes=(*notes, Note("chains_named", f"The chains are {where}.")),
        titles=titles,
        inputs=tuple(renamings),
    )


def follows(before: str, after: str) -> bool:
    """Return whether two residue numbers are consecutive,
    allowing for insertion codes and no zero.
    """
    first = split_resnum(before)
    second = split_resnum(after)
    if first is None or second is None:
        return True
    return second[0] - first[0] in (0, 1) or (first[0], second[0]) == (-1, 1)


def chains_of(molecule: Molecule) -> Chains:
    """Return the sequence of a molecule, from its names, its numbering and any links it knows."""
    residues = residues_of(molecule)
    monomers = []
    links = {tuple(sorted(pair)) for pair in links_of(molecule).tolist()}
    protonated = not heavy_atoms(molecule).all()
    for before, residue in zip([None, *residues], residues):
        joined = False
        if before and before.chain == residue.chain and before.kind == residue.kind != "other":
            tail, head = LINK_ATOMS[residue.kind]
            bond = before.atoms.get(tail, -1), residue.atoms.get(head, -1)
            if molecule.links is None:
                joined = follows(before.resnum, residue.resnum) and not _is_capped(before)
            else:
                joined = bond in links
            links.discard(bond)
        monomers.append(
            Monomer(
                residue.chain,
                residue.resnum,
                residue.template.name if residue.template else residue.resname,
                joined,
                _variant_of(residue) if protonated else (),
                residue.atoms.get("N") in molecule.cis,
                tuple(residue.atoms),
            )
        )
    places = list(
        zip(molecule.chain.tolist(), molecule.resnum.tolist(), standard_names(molecule).tolist())
    )
    return Chains(tuple(monomers), tuple((places[a], places[b]) for a, b in sorted(links)))


def _is_capped(residue: Residue) -> bool:
    """Return whether it has the atom that only the last residue of a chain has."""
    return ("OXT" if residue.kind == "peptide" else "HO3'") in residue.atoms


def _variant_of(residue: Residue) -> tuple[str, ...]:
    if residue.template is None or "HA" not in residue.atoms:
        return ()
    letter = residue.template.letter
    atoms = residue.atoms
    added = [f"+{name}" for name in ACIDIC.get(letter, ()) if name in atoms]
    usual = {"C": "HG", "H": "HD1", "K": "HZ3"}.get(letter)
    lacking = (
        usual in residue.template.index
        and usual not in atoms
        and "HB2" in atoms
        and (letter != "K" or "HZ2" in atoms)
    )
    return (*added, f"-{usual}") if lacking else tuple(added)
