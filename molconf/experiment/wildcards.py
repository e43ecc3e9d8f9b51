"""Name the atoms of restraints again for writing, with wildcards where they mean the same."""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise, product, takewhile

import numpy as np

from molconf._errors import InputError, plural, warn
from molconf.chemistry import naming
from molconf.chemistry.molecule import Residue, residues_of, standard_names
from molconf.chemistry.prochiral import partners_of
from molconf.experiment.kinds import KINDS
from molconf.experiment.mention import Mention
from molconf.experiment.restraints import Restraints, rows_of, sides_of


class Wildcards:
    """`wildcard` is the format's mark for any digits, or "" if it has none.

    With `for_nef`, centres get IUPAC's names. Formats whose mark is % keep x and y.
    """

    def __init__(self, restraints: Restraints, wildcard: str, for_nef: bool = False) -> None:
        self.restraints = restraints
        self._is_nef = for_nef
        self._has_xy = wildcard == "%"
        molecule = restraints.molecule
        self.mentions: list[Mention] = []
        self._groups: dict[int, tuple[Mention, frozenset[int]]] = {}
        for atom, name in enumerate(standard_names(molecule).tolist()):
            residue = residues_of(molecule)[molecule.residue_index[atom]]
            resname = residue.template.name if residue.template else residue.resname
            self.mentions.append(Mention(residue.chain, residue.resnum, resname, name))
            if wildcard and residue.template and re.fullmatch(r"H.*\d", name):
                pattern = name[:-1] + wildcard
                group = _atoms(residue, pattern)
                if len(group) in (2, 3) and (len(name) > 2 or len(group) == 3):
                    self._groups[atom] = self.mentions[-1]._replace(name=pattern), group
        self.mentions += [self._pseudo_atom(group) for group in restraints.centroids]

    def _pseudo_atom(self, group: tuple[int, ...]) -> Mention:
        molecule = self.restraints.molecule
        first = self.mentions[group[0]]
        residue = residues_of(molecule)[molecule.residue_index[group[0]]]
        name = first.name
        iupac = []
        if self._is_nef and name[1:2] != "Z" and len(group) in (3, 6):
            iupac = ["M" + name[1:-1] if len(group) == 3 else "Q" + name[1:-2]]
        cyana = ["Q" + name[1:-1], "Q" + name[1:], "QQ" + name[1:-2], "QR", "Q1"]
        for pseudo in iupac + cyana:
            if _atoms(residue, pseudo) == set(group):
                return first._replace(name=pseudo, centroid=True)
        raise InputError(
            f"No pseudo-atom names the centre of {[molecule.labels[a] for a in group]}. Restrain"
            " the atoms themselves."
        )

    def alternatives(self) -> Iterator[list[tuple[Mention, Mention]]]:
        """Yield for each distance restraint, pairs of mentions that cover its pairs
        exactly once.
        """
        restraints = self.restraints
        sides = sides_of(restraints) * self._has_xy
        rows = np.c_[restraints.pairs, sides].tolist()
        for start, end in pairwise(restraints.starts.tolist()):
            named_rows = [row for row in rows[start:end] if 2 not in row[2:]] or rows[start:end]
            left = {frozenset(row[:2]) for row in named_rows}
            found = []
            for a, b, *floating in named_rows:
                choices = (self._choices(site, bool(side)) for site, side in zip((a, b), floating))
                for (first, these), (second, those) in product(*choices):
                    covered = {frozenset((p, q)) for p in these for q in those}
                    if covered <= left:
                        left -= covered
                        found.append((first, second))
                        break
            yield found

    def _choices(self, site: int, floating: bool) -> list[tuple[Mention, frozenset[int]]]:
        alone = self.mentions[site], frozenset([site])
        found = [self._groups[site], alone] if site in self._groups else [alone]
        if floating and site < len(self.restraints.molecule):
            return [(self.named(sorted(atoms), floating) or one, atoms) for one, atoms in found]
        return found

    def whole_methyl(self, atoms: tuple[int, ...]) -> tuple[int, ...]:
        """Return the three protons of a methyl for one of them, and any other atoms as they are."""
        group = self._groups[atoms[0]][1] if len(atoms) == 1 and atoms[0] in self._groups else ()
        return tuple(sorted(group)) if len(group) == 3 else atoms

    def named(self, atoms: Sequence[int], floating: bool) -> Mention | None:
        """NEF's one name for these atoms, if there is any. If `floating`, a half is x or y."""
        molecule = self.restraints.molecule
        first = self.mentions[atoms[0]]
        residue = residues_of(molecule)[molecule.residue_index[atoms[0]]]
        stem = common_start([self.mentions[atom].name for atom in atoms])
        if len(atoms) > 1 and _atoms(residue, stem + "%") != set(atoms):
            return None
        partner = int(partners_of(molecule)[atoms[0]])
        if floating and partner not in atoms:
            shared = common_start([first.name, self.mentions[partner].name])
            if (shared == stem[:-1] and stem[-1].isdigit()) or stem.endswith("'"):
                stem = shared + "xy"[partner < atoms[0]]
        return first._replace(name=stem + ("%" if len(atoms) > 1 else ""))


def common_start(names: Sequence[str]) -> str:
    """Return the letters with which all the names begin."""
    columns = takewhile(lambda letters: len(set(letters)) == 1, zip(*names))
    return "".join(letters[0] for letters in columns)


def _atoms(residue: Residue, name: str) -> frozenset[int]:
    return frozenset(
        residue.atoms[found] for found in naming.atoms_named(name, list(residue.atoms))
    )


def warn_of_loss(path: object, restraints: Restraints, format_name: str) -> None:
    """Warn of each kind of restraint that a format cannot hold, and name a format that can."""
    for kind in KINDS:
        count = kind.count(rows_of(restraints, kind))
        if count and format_name not in kind.formats:
            lost = plural(count, kind.noun)
            warn(f"{path}: this format cannot hold the {lost}. {kind.formats[0]} can.")
