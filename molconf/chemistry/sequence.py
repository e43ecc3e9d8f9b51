"""Build every atom of a molecule from its sequence."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from molconf import _limits
from molconf.chemistry import naming
from molconf.chemistry.links import LINK_ATOMS
from molconf.chemistry.molecule import (
    Molecule,
    Residue,
    heavy_atoms,
    links_of,
    molecule_from_rows,
    residues_of,
    split_resnum,
    standard_names,
)
from molconf.chemistry.templates import AMINO_HYDROGENS, Template, bundled_templates

Place = tuple[str, str]  # chain and residue number
AtomPlace = tuple[str, str, str]

# In the dictionary's neutral forms, but not at pH 7.
_ACIDIC = {"D": ("HD2",), "E": ("HE2",), "H": ("HE2",)}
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
    """A sequence of one or more chains. `named` is false if the chain names were made up."""

    monomers: tuple[Monomer, ...]
    links: tuple[tuple[AtomPlace, AtomPlace], ...] = ()
    named: bool = True
    notes: tuple[str, ...] = field(default=())


def monomer_named(chain: str, resnum: str, name: str, joined: bool = True) -> Monomer:
    """Read the variant that a name such as HIS+, CYSS or cPRO implies."""
    variant = next(
        (v.split() for v, names in _VARIANTS.items() if name.upper() in names.split()), []
    )
    standard = naming.standard_residue(name, bundled_templates())
    if name.upper() in ("ADE", "CYT", "GUA"):
        standard = name.upper()  # DNA in some programs and RNA in others: settled when building
    return Monomer(chain, resnum, standard, joined, tuple(variant), name.upper() in ("CPRO", "CPR"))


def follows(before: str, after: str) -> bool:
    """Whether two residue numbers are consecutive, allowing for insertion codes and no zero."""
    first, second = split_resnum(before), split_resnum(after)
    if first is None or second is None:
        return True
    return second[0] - first[0] in (0, 1) or (first[0], second[0]) == (-1, 1)


def chains_of(molecule: Molecule) -> Chains:
    """The sequence of a molecule, from its names, its numbering and any links it knows."""
    residues, monomers = residues_of(molecule), []
    links = {tuple(sorted(pair)) for pair in links_of(molecule).tolist()}
    protonated = not heavy_atoms(molecule).all()
    for before, residue in zip([None, *residues], residues):
        joined = False
        if before and before.chain == residue.chain and before.kind == residue.kind != "other":
            tail, head = LINK_ATOMS[residue.kind]
            bond = before.atoms.get(tail, -1), residue.atoms.get(head, -1)
            joined = (
                follows(before.resnum, residue.resnum) if molecule.links is None else bond in links
            )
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


def _variant_of(residue: Residue) -> tuple[str, ...]:
    if residue.template is None or "HA" not in residue.atoms:
        return ()
    letter, atoms = residue.template.letter, residue.atoms
    added = [f"+{name}" for name in _ACIDIC.get(letter, ()) if name in atoms]
    usual = {"C": "HG", "H": "HD1"}.get(letter)
    lacking = usual in residue.template.index and usual not in atoms and "HB2" in atoms
    return (*added, f"-{usual}") if lacking else tuple(added)


def build_molecule(
    chains: Chains, mentioned: Mapping[Place, Collection[str]], components: tuple[Template, ...]
) -> Molecule:
    """All atoms, hydrogens too. `mentioned` names atoms that restraints need in each residue."""
    _limits.require_at_most(len(chains.monomers), _limits.POINTS // 30, "Residues", "Fold fewer.")
    library = bundled_templates() | {template.name: template for template in components}
    monomers = _with_sugars_settled(chains.monomers, mentioned)
    templates = [library.get(naming.standard_residue(m.resname, library)) for m in monomers]
    links = [*_backbone_links(monomers, templates), *chains.links]
    linked: dict[Place, list[str]] = {}
    for chain, resnum, name in (end for link in links for end in link):
        linked.setdefault((chain, resnum), []).append(name)
    rows = []
    for monomer, template in zip(monomers, templates):
        place = monomer.chain, monomer.resnum
        wanted, bonded = mentioned.get(place, ()), linked.get(place, [])
        if template is None:
            names, resname = _atoms_without_template(monomer, wanted, bonded), monomer.resname
        else:
            names, resname = _atoms_from_template(monomer, template, wanted, bonded), template.name
        rows += [(*place, resname, name, "") for name in names]
    molecule = molecule_from_rows(rows, components)
    number = {(row[0], row[1], row[3]): k for k, row in enumerate(rows)}
    bonds = {tuple(sorted((number[a], number[b]))) for a, b in links if a in number and b in number}
    cis = (number.get((m.chain, m.resnum, "N")) for m in monomers if m.cis)
    return replace(
        molecule,
        links=np.array(sorted(bonds), np.int64).reshape(-1, 2),
        cis=tuple(atom for atom in cis if atom is not None),
    )


def _with_sugars_settled(
    monomers: Sequence[Monomer], mentioned: Mapping[Place, Collection[str]]
) -> list[Monomer]:
    """ADE, CYT and GUA are RNA in a chain that has uracil or a 2' hydroxyl, and else DNA."""
    ribose = {m.chain for m in monomers if m.resname in ("U", "A", "C", "G")}
    ribose |= {place[0] for place, names in mentioned.items() if {"O2'", "HO2'"} & set(names)}
    return [
        (
            replace(m, resname=("" if m.chain in ribose else "D") + m.resname[0])
            if m.resname in ("ADE", "CYT", "GUA")
            else m
        )
        for m in monomers
    ]


def _backbone_links(
    monomers: Sequence[Monomer], templates: Sequence[Template | None]
) -> list[tuple[AtomPlace, AtomPlace]]:
    kinds = {m.chain: t.kind for m, t in zip(monomers, templates) if t and t.kind != "other"}
    links = []
    for k, (before, monomer) in enumerate(pairwise(monomers)):
        kind = kinds.get(monomer.chain)
        if kind and monomer.joined and before.chain == monomer.chain:
            tail, head = LINK_ATOMS[kind]
            ends = zip(templates[k : k + 2], (tail, head), (before, monomer))
            if all(name in t.index if t else name in (m.atoms or [name]) for t, name, m in ends):
                links.append(
                    ((before.chain, before.resnum, tail), (monomer.chain, monomer.resnum, head))
                )
    return links


def _atoms_from_template(
    monomer: Monomer, template: Template, wanted: Collection[str], bonded: Sequence[str]
) -> list[str]:
    absent = set(_ACIDIC.get(template.letter, ()) if template.kind == "peptide" else ())
    absent -= {change[1:] for change in monomer.variant if change[0] == "+"}
    absent |= {change[1:] for change in monomer.variant if change[0] == "-"}
    absent -= set(wanted) - {"HG"}
    added: Sequence[str] = ()
    for name in bonded:
        spare = {"C": "OXT", "P": "OP3"}.get(name, "")
        spare = spare if spare in template.index else (template.hydrogens.get(name) or [""])[-1]
        amide = (
            name == "N" and len(template.hydrogens.get(name, ())) + _heavy_arms(template, name) < 3
        )
        absent |= set() if amide else {spare}
    if template.kind == "nucleotide" and "P" not in bonded and "+OP3" not in monomer.variant:
        if not {"P", "OP1", "OP2"} & set(wanted):
            absent, added = absent | {"P", "OP1", "OP2", "OP3"}, ["HO5'"]
    elif template.kind == "peptide" and "N" not in bonded and _has_free_amine(template):
        absent, added = absent | {"H"}, AMINO_HYDROGENS[_heavy_arms(template, "N") - 1 :]
    return [name for name in (*template.atoms, *added) if name not in absent]


def _heavy_arms(template: Template, name: str) -> int:
    bonds = sum(template.index.get(name) in bond[:2] for bond in template.bonds)
    return bonds - len(template.hydrogens.get(name, ()))


def _has_free_amine(template: Template) -> bool:
    if template.hydrogens.get("N") != ("H",) or set(AMINO_HYDROGENS) & set(template.atoms):
        return False
    near = {atom for bond in template.bonds if template.index["N"] in bond[:2] for atom in bond[:2]}
    return not any(order > 1 and {a, b} & near for a, b, order in template.bonds)


def _atoms_without_template(
    monomer: Monomer, wanted: Collection[str], bonded: Sequence[str]
) -> list[str]:
    if monomer.atoms:
        return list(monomer.atoms)
    backbone = ["N", "CA", "C", "O"] if {"N", "C"} & set(bonded) else []
    names = [*backbone, *bonded]
    for name in sorted(wanted, key=lambda name: (naming.stand_in(name) != name, name)):
        if not naming.atoms_named(name, names):
            names.append(name if name == monomer.resname else naming.stand_in(name))
    return list(dict.fromkeys(names))
