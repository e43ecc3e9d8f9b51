"""AMBER and GROMACS name atoms by their place in a topology. Find which atoms they mean."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from molconf._codes import Note
from molconf._errors import InputError
from molconf.chemistry.molecule import Molecule, residues_of, standard_names
from molconf.experiment.mention import Mention, Mentions
from molconf.experiment.statements import Statements

# Heavy atoms as AMBER's LEaP orders them; each is followed by its hydrogens.
_PURINE = "N9 C8 N7 C5 C6 O6 N6 N1 C2 N2 N3 C4"
_PYRIMIDINE = "N1 C6 C5 C7 C4 N4 O4 N3 C2 O2"
_SUGAR = "OP3 P OP1 OP2 O5' C5' C4' O4' C1' {} C3' C2' O2' O3'"
_SIDE_CHAINS = {
    "F": "CG CD1 CE1 CZ CE2 CD2",
    "Y": "CG CD1 CE1 CZ OH CE2 CD2",
    "W": "CG CD1 NE1 CE2 CZ2 CH2 CZ3 CE3 CD2",
    "H": "CG ND1 CE1 NE2 CD2",
    "I": "CG2 CG1 CD1",
    "T": "CG2 OG1",
}
_PLAUSIBLE = 0.85
_EQUALLY_PLAUSIBLE = 0.01  # the difference within which an earlier order is preferred
_FEWEST_SIDES = 40  # of restraints, for their share of hydrogens to mean anything


def serial(number: int) -> Mention:
    """Return a mention of an atom by its number in a structure's order."""
    return Mention(name=f"@{number}")


def _is_serial(mention: Mention) -> bool:
    return mention.name[:1] == "@" and not mention.resnum


def name_serials(
    files: Sequence[Statements], molecule: Molecule, structure: Molecule | None
) -> None:
    """Replace serial numbers by names, in the order of the `structure` if that fits, or LEaP's."""
    for file in files:
        if not (used := {int(m.name[1:]) for m in file.mentions() if _is_serial(m)}):
            continue
        orders = [(structure, list(range(len(structure))))] if structure else []
        orders += [
            (candidate, _leap_order(candidate)) for candidate in (molecule, structure) if candidate
        ]
        orders = [
            (ordered_molecule, order)
            for ordered_molecule, order in orders
            if 0 < min(used) <= max(used) <= len(order)
        ]
        scores = [_plausibility(file, *order) for order in orders]
        if max(scores, default=0) < _PLAUSIBLE:
            raise InputError(
                f"{file.source} names atoms by their numbers, up to {max(used)}, and these do not"
                " fit the sequence. Give as --sequence the PDB file that goes with its topology,"
                " hydrogens included."
            )
        ordered_molecule, order = next(
            o for o, score in zip(orders, scores) if score >= max(scores) - _EQUALLY_PLAUSIBLE
        )
        columns = (
            ordered_molecule.chain,
            ordered_molecule.resnum,
            ordered_molecule.resname,
            standard_names(ordered_molecule),
        )
        _rename(file, {serial(k): Mention(*(str(c[order[k - 1]]) for c in columns)) for k in used})  # type: ignore[arg-type]
        how = "the structure's atoms" if order == sorted(order) else "AMBER's LEaP"
        file.notes.append(
            Note(
                "atom_order_guessed",
                f"{file.source}: atom numbers were read in the order of {how}.",
            )
        )


def _rename(file: Statements, names: Mapping[Mention, Mention]) -> None:
    def named(selections: Sequence[Mentions]) -> Any:
        return tuple(tuple(names.get(m, m) for m in selection) for selection in selections)

    for distance in file.distances:
        distance.alternatives[:] = map(named, distance.alternatives)
    file.dihedrals[:] = [one._replace(atoms=named(one.atoms)) for one in file.dihedrals]
    file.measurements[:] = [replace(one, atoms=named(one.atoms)) for one in file.measurements]


def _plausibility(file: Statements, molecule: Molecule, order: Sequence[int]) -> float:
    """Return the share of groups that are of one element, and of torsions about heavy atoms."""

    def atoms(selection: Mentions) -> list[int]:
        return [order[int(m.name[1:]) - 1] for m in selection if _is_serial(m)]

    element = molecule.element.tolist()
    sides = [atoms(side) for d in file.distances for pair in d.alternatives for side in pair]
    checks = [len({element[a] for a in side}) == 1 for side in sides if len(side) > 1]
    for dihedral in file.dihedrals:
        checks.append(all(element[a] != "H" for s in dihedral.atoms[1:3] for a in atoms(s)))
    checks += [
        len({element[a] for s in one.atoms for a in atoms(s)} - {"H", "C", "N"}) == 0
        for one in file.measurements
    ]
    hydrogens = float(np.mean([element[side[0]] == "H" for side in sides if side] or [True]))
    # NOEs join hydrogens and other lists join heavy atoms; a wrong order gives half of each.
    unmixed = 1.0 if len(sides) < _FEWEST_SIDES else 0.2 + max(hydrogens, 1 - hydrogens)
    return min(float(np.mean(checks or [True])), unmixed)


def _leap_order(molecule: Molecule) -> list[int]:
    order: list[int] = []
    for residue in residues_of(molecule):
        template = residue.template
        names = list(residue.atoms)
        if template is None or template.kind == "other":
            order += residue.atoms.values()
            continue
        if template.kind == "nucleotide":
            heavy = ["HO5'", *_SUGAR.format(_PURINE if "N9" in names else _PYRIMIDINE).split()]
        elif template.letter == "P":
            heavy = ["N", "CD", "CG", "CB", "CA"]
        else:
            heavy = ["N", "CA", "CB", *_SIDE_CHAINS.get(template.letter, "").split()]
        rest = [name for name in template.atoms if name[0] != "H" and name not in ("C", "O", "OXT")]
        carried = (
            template.hydrogens | {"N": ("H", "H1", "H2", "H3")}
            if template.kind == "peptide"
            else template.hydrogens
        )
        listed = [
            n for name in (*heavy, *rest, "C", "O", "OXT") for n in (name, *carried.get(name, ()))
        ]
        order += [residue.atoms[n] for n in dict.fromkeys([*listed, *names]) if n in residue.atoms]
    return order
