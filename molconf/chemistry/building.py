"""Build every atom of a molecule from its sequence."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from molconf import _limits
from molconf.chemistry import naming
from molconf.chemistry.links import LINK_ATOMS
from molconf.chemistry.molecule import Molecule, molecule_from_rows
from molconf.chemistry.sequence import ACIDIC, AtomPlace, Chains, Monomer, Place
from molconf.chemistry.templates import (
    AMINO_HYDROGENS,
    BACKBONE_ONLY,
    METALS,
    Template,
    bundled_templates,
)

_Link = tuple[AtomPlace, AtomPlace]
_Bonded = list[tuple[str, bool]]  # a residue's linked atoms, and whether each holds a metal


def build_molecule(
    chains: Chains, mentioned: Mapping[Place, Collection[str]], components: tuple[Template, ...]
) -> Molecule:
    """Return the molecule of a sequence, with all its atoms and hydrogens.

    `mentioned` holds, for each residue, the atom names that restraints use there.
    """
    _limits.require_at_most(len(chains.monomers), _limits.POINTS // 30, "Residues", "Fold fewer.")
    library = bundled_templates() | {template.name: template for template in components}
    monomers = _with_sugars_settled(chains.monomers, mentioned)
    templates = [library.get(naming.standard_residue(m.resname, library)) for m in monomers]
    links = {tuple(sorted(link)) for link in (*_backbone_links(monomers, templates), *chains.links)}
    resnames = {(m.chain, m.resnum): m.resname for m in monomers}
    linked: dict[Place, _Bonded] = defaultdict(list)
    for here, there in (ends for link in sorted(links) for ends in (link, link[::-1])):
        metal = there[2] in METALS and (
            there[2] not in ("CA", "CD", "HG", "PB", "NA") or there[2] == resnames.get(there[:2])
        )
        linked[here[:2]].append((here[2], metal))
    rows = []
    for monomer, template in zip(monomers, templates):
        place = monomer.chain, monomer.resnum
        wanted = mentioned.get(place, ())
        bonded = linked[place]
        names = _atoms_from_template(monomer, template, wanted, bonded) if template else []
        if template is None or template.letter == BACKBONE_ONLY:
            names = _with_unknown_atoms(names, monomer, [*wanted, *(name for name, _ in bonded)])
        rows += [
            (*place, template.name if template else monomer.resname, name, "") for name in names
        ]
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
        replace(m, resname=("" if m.chain in ribose else "D") + m.resname[0])
        if m.resname in ("ADE", "CYT", "GUA")
        else m
        for m in monomers
    ]


def _backbone_links(
    monomers: Sequence[Monomer], templates: Sequence[Template | None]
) -> list[_Link]:
    kinds = {m.chain: t.kind for m, t in zip(monomers, templates) if t and t.kind != "other"}
    links = []
    for k, (before, monomer) in enumerate(pairwise(monomers)):
        kind = next(
            (t.kind for t in templates[k : k + 2] if t and t.kind != "other"),
            kinds.get(monomer.chain),
        )
        if kind and monomer.joined and before.chain == monomer.chain:
            tail, head = LINK_ATOMS[kind]
            ends = zip(templates[k : k + 2], (tail, head), (before, monomer))
            if all(name in _linking_atoms(m, t) for t, name, m in ends):
                links.append(
                    ((before.chain, before.resnum, tail), (monomer.chain, monomer.resnum, head))
                )
    return links


def _linking_atoms(monomer: Monomer, template: Template | None) -> Collection[str]:
    """Many ligands have atoms called N and C; in a structure, that makes them no residues."""
    if template is None:
        return monomer.atoms
    backbone = template.kind != "other" or {"CA", "C4'"} & template.index.keys()
    return template.index if backbone or not monomer.atoms else ()


def _atoms_from_template(
    monomer: Monomer, template: Template, wanted: Collection[str], bonded: _Bonded
) -> list[str]:
    standard = template.name in bundled_templates()
    absent = set(ACIDIC.get(template.letter, ()) if template.kind == "peptide" and standard else ())
    absent |= _phosphate_protons(template) - set(monomer.atoms)
    absent -= {change[1:] for change in monomer.variant if change[0] == "+"}
    absent |= {change[1:] for change in monomer.variant if change[0] == "-"}
    absent -= set(wanted) - {"HG"}
    if not standard and monomer.atoms:
        absent |= _not_in_structure(template, monomer.atoms, bonded)
    for name, metal in bonded:
        if name in template.index:
            absent = (
                _after_binding_metal(template, name, absent)
                if metal
                else absent | _leaving(template, name, absent, bonded)
            )
    absent |= {hydrogen for name in absent for hydrogen in template.hydrogens.get(name, ())}
    linked = [name for name, _ in bonded]
    added = tuple[str, ...]()
    if template.kind == "nucleotide" and "P" not in linked and "+OP3" not in monomer.variant:
        if (
            "P" in template.index
            and not {"P", "OP1", "OP2"} & set(wanted)
            and "OP1" in template.index
        ):
            absent = absent | {"P", "OP1", "OP2", "OP3"}
            added = ("HO5'",)
    elif template.kind == "peptide" and "N" not in linked and _has_free_amine(template):
        absent = absent | {"H"}
        added = AMINO_HYDROGENS[len(template.neighbours["N"]) - 2 :]
    return [name for name in (*template.atoms, *added) if name not in absent]


def _phosphate_protons(template: Template) -> set[str]:
    """The dictionary's phosphates are neutral, but at pH 7 they are charged."""
    phosphorus = (
        name for name, element in zip(template.atoms, template.elements) if element == "P"
    )
    oxygens = (name for one in phosphorus for name in template.neighbours[one] if name[0] == "O")
    return {hydrogen for name in oxygens for hydrogen in template.hydrogens.get(name, ())}


def _not_in_structure(template: Template, present: Sequence[str], bonded: _Bonded) -> set[str]:
    """Return the leaving atoms and protons of a component that its structure shows to be gone."""
    gone = {name for name in template.atoms if name not in present}
    near = {other for name, _ in bonded for other in template.neighbours.get(name, ())}
    polar = {h for name, carried in template.hydrogens.items() if name[0] in "OS" for h in carried}
    protonated = any(name[0] == "H" for name in present)
    return {
        name
        for name in gone
        if (name[0] != "H" and name in near) or (protonated and name in polar | near)
    }


def _leaving(template: Template, name: str, absent: set[str], bonded: _Bonded) -> set[str]:
    """Return what an atom must still lose to make room for its links."""
    near = template.neighbours[name]
    left = [other for other in near if other not in absent]
    links = sum(other == name and not metal for other, metal in bonded)
    valence = 3 if template.elements[template.index[name]] == "N" else len(near)
    ends = [
        other
        for other in left
        if near[other] == 1
        and template.elements[template.index[other]] in ("O", "Cl", "Br", "I")
        and len(template.neighbours[other]) - len(template.hydrogens.get(other, ())) == 1
    ]
    hydrogens = [other for other in template.hydrogens.get(name, ()) if other in left]
    spare = sorted([*hydrogens[::-1], *ends[::-1]], key=lambda other: other not in ("OXT", "OP3"))
    return set(spare[: max(len(left) + links - valence, 0)])


def _after_binding_metal(template: Template, name: str, absent: set[str]) -> set[str]:
    """A thiol loses its proton, and a histidine's moves to the other nitrogen."""
    carried = set(template.hydrogens.get(name, ()))
    if template.letter == "H" and name in ("ND1", "NE2"):
        return absent - {"HD1", "HE2"} | carried
    return absent | carried if name[0] == "S" else absent


def _has_free_amine(template: Template) -> bool:
    if template.hydrogens.get("N") != ("H",) or set(AMINO_HYDROGENS) & set(template.atoms):
        return False
    near = template.neighbours
    return all(order == 1 for atom in ("N", *near["N"]) for order in near[atom].values())


def _with_unknown_atoms(known: list[str], monomer: Monomer, wanted: Collection[str]) -> list[str]:
    """Add a structure's atoms, or else one for each name that the restraints use."""
    if monomer.atoms:
        return list(
            dict.fromkeys(
                [
                    *known,
                    *(name for name in monomer.atoms if name not in ("OXT", "OP3") or not known),
                ]
            )
        )
    names = list(known)
    for name in sorted(wanted, key=lambda name: (naming.stand_in(name) != name, name)):
        if not naming.atoms_named(name, names):
            names.append(name if name == monomer.resname else naming.stand_in(name))
    return list(dict.fromkeys(names))
