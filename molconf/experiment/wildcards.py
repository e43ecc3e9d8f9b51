"""Name the atoms of restraints again for writing, with wildcards where they mean the same."""

import re
from collections.abc import Iterator
from itertools import pairwise, product

from molconf._errors import InputError, warn
from molconf.chemistry import naming
from molconf.chemistry.molecule import Residue, residues_of, standard_names
from molconf.experiment.restraints import Restraints
from molconf.experiment.statements import Mention


class Wildcards:
    """`wildcard` is the format's mark for any digits, or "" if it has none."""

    def __init__(self, restraints: Restraints, wildcard: str) -> None:
        self.restraints, molecule = restraints, restraints.molecule
        self.mentions: list[Mention] = []
        self._groups: dict[int, tuple[Mention, frozenset[int]]] = {}
        for atom, name in enumerate(standard_names(molecule).tolist()):
            residue = residues_of(molecule)[molecule.residue_index[atom]]
            resname = residue.template.name if residue.template else residue.resname
            self.mentions.append(Mention(residue.chain, residue.resnum, resname, name))
            if wildcard and residue.template and re.fullmatch(r"H.+\d", name):
                pattern = name[:-1] + wildcard
                if len(group := _atoms(residue, pattern)) in (2, 3):
                    self._groups[atom] = self.mentions[-1]._replace(name=pattern), group
        self.mentions += [self._pseudo_atom(group) for group in restraints.centroids]

    def _pseudo_atom(self, group: tuple[int, ...]) -> Mention:
        molecule, first = self.restraints.molecule, self.mentions[group[0]]
        residue = residues_of(molecule)[molecule.residue_index[group[0]]]
        for name in (
            "Q" + first.name[1:-1],
            "Q" + first.name[1:],
            "QQ" + first.name[1:-2],
            "QR",
            "Q1",
        ):
            if _atoms(residue, name) == set(group):
                return first._replace(name=name, centroid=True)
        raise InputError(
            f"No pseudo-atom names the centre of {[molecule.labels[a] for a in group]}. Restrain"
            " the atoms themselves."
        )

    def alternatives(self) -> Iterator[list[tuple[Mention, Mention]]]:
        """For each distance restraint, pairs of mentions that cover its pairs exactly once."""
        pairs, starts = self.restraints.pairs.tolist(), self.restraints.starts.tolist()
        for start, end in pairwise(starts):
            left, found = {frozenset(pair) for pair in pairs[start:end]}, []
            for a, b in pairs[start:end]:
                for (first, these), (second, those) in product(self._choices(a), self._choices(b)):
                    covered = {frozenset((p, q)) for p in these for q in those}
                    if covered <= left:
                        left -= covered
                        found.append((first, second))
                        break
            yield found

    def _choices(self, site: int) -> list[tuple[Mention, frozenset[int]]]:
        alone = self.mentions[site], frozenset([site])
        return [self._groups[site], alone] if site in self._groups else [alone]


def _atoms(residue: Residue, name: str) -> frozenset[int]:
    return frozenset(
        residue.atoms[found] for found in naming.atoms_named(name, list(residue.atoms))
    )


def warn_of_loss(path: object, restraints: Restraints, tables: str, remedy: str) -> None:
    """Say which of these tables a format cannot hold, and which format can."""
    names = {
        "dihedral_choices": "alternative dihedrals",
        "rdcs": "RDCs",
        "j_couplings": "J couplings",
    }
    for table in tables.split():
        if count := len(getattr(restraints, table)):
            warn(f"{path}: this format cannot hold the {count} {names[table]}. {remedy} can.")
