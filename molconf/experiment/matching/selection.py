"""Find the atoms that a mention in a restraint file stands for."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

import numpy as np

from molconf._errors import listing
from molconf.chemistry import naming
from molconf.chemistry.molecule import Molecule, Residue, residues_of, split_resnum
from molconf.chemistry.templates import bundled_templates
from molconf.chemistry.topology import topology_of
from molconf.experiment.mention import Mention, Mentions

Site = int | tuple[int, ...]  # an atom, or the centroid of several


class NoMatch(Exception):
    """Says why a mention matches no atom."""


class InGap(NoMatch):
    """The residue belongs to the molecule, but the model lacks it."""


@dataclass(frozen=True)
class Dialect:
    """How one file's labels turn into the molecule's.

    Attributes:
        chains: The molecule's name for a file's chain; "" matches any.
        renamed: Atoms that this file calls otherwise, by residue and name.
        moved: The molecule's chain and number for a residue that this file numbers otherwise.
        centroids: Whether a pseudo-atom is the centre of its atoms, or their r⁻⁶ sum.
    """

    offset: int
    chains: Mapping[str, str]
    renamed: Mapping[tuple[str, str], str]
    moved: Mapping[tuple[str, str], tuple[str, str]] = field(default_factory=dict)
    centroids: bool = True

    def place(self, mention: Mention) -> tuple[str, str]:
        if moved := self.moved.get((mention.chain, mention.resnum)):
            return moved
        parts = split_resnum(mention.resnum)
        resnum = f"{parts[0] + self.offset}{parts[1].upper()}" if parts else mention.resnum
        return self.chains.get(mention.chain, mention.chain), resnum


def same_residue(name: str, residue: Residue) -> bool:
    """Return whether a file's residue name can mean this residue, or its unmodified parent."""
    library = bundled_templates()
    stated = library.get(naming.standard_residue(name, library))
    if stated is None or residue.template is None:  # home-made names tell nothing
        return True
    if residue.template.name not in library or residue.template.letter == "X":
        return True  # files often give a modified residue its parent's name
    return (stated.kind, stated.letter) == (residue.template.kind, residue.template.letter)


class Selector:
    """Finds the atoms that a file's names stand for.

    Args:
        absent: The chain and number of each residue that the model is known to lack.
    """

    def __init__(
        self, molecule: Molecule, dialect: Dialect, absent: Collection[tuple[str, str]] = ()
    ) -> None:
        self.molecule = molecule
        self.dialect = dialect
        self._absent = {*absent, *(("", resnum) for _, resnum in absent)}
        self._numbered: dict[str, list[int]] = {"": list(range(len(residues_of(molecule))))}
        for place, residue in enumerate(residues_of(molecule)):
            self._numbered.setdefault(residue.resnum.upper(), []).append(place)
        self._found: dict[Mention, list[Site] | NoMatch] = {}

    def places(self, mention: Mention) -> list[int]:
        """Return the residues that a mention speaks of."""
        residues = residues_of(self.molecule)
        chain, resnum = self.dialect.place(mention)
        places = [k for k in self._numbered.get(resnum, ()) if chain in ("", residues[k].chain)]
        if not places:
            where = f"{chain} {resnum}".strip()
            if (chain, resnum) in self._absent:
                raise InGap(f"residue {where} lies in a gap of the model.")
            raise NoMatch(
                f"there is no residue {where}. The sequence runs from {residues[0]} to"
                f" {residues[-1]}."
            )
        named = [
            k for k in places if not mention.resname or same_residue(mention.resname, residues[k])
        ]
        if not named:
            raise NoMatch(f"residue {residues[places[0]]} is {mention.resname} in this file.")
        return named

    def sites(self, selection: Mentions) -> list[Site]:
        """Return the atoms of all mentions that match; at least one must."""
        found = [self.look_up_once(mention) for mention in selection]
        sites = [site for match in found if isinstance(match, list) for site in match]
        if not sites:
            faults = (fault for fault in found if isinstance(fault, NoMatch))
            raise next(faults, NoMatch("the selection contradicts itself.")).with_traceback(None)
        return sites

    def look_up_once(self, mention: Mention) -> list[Site] | NoMatch:
        if mention not in self._found:
            try:
                self._found[mention] = self._look_up(mention)
            except NoMatch as reason:
                self._found[mention] = reason
        return self._found[mention]

    def _look_up(self, mention: Mention) -> list[Site]:
        residues = [residues_of(self.molecule)[place] for place in self.places(mention)]
        excluded = [self.look_up_once(other) for other in mention.without]
        banned = {site for match in excluded if isinstance(match, list) for site in match}
        if mention.bonded_to:
            bonds = topology_of(self.molecule).bonds
            ends = np.isin(bonds, [a for a in self.sites(mention.bonded_to) if isinstance(a, int)])
            banned |= set(range(len(self.molecule))) - set(bonds[ends[:, ::-1]].tolist())
        sites: list[Site] = []
        for residue in residues:
            key = residue.template.name if residue.template else "", mention.name.upper()
            name = self.dialect.renamed.get(key, mention.name or "*")
            atoms = [residue.atoms[n] for n in naming.atoms_named(name, tuple(residue.atoms))]
            if not atoms and len(residue.atoms) == 1 and naming.ion_named(name):
                atoms = list(residue.atoms.values())
            atoms = [atom for atom in atoms if atom not in banned]
            centred = mention.centroid and self.dialect.centroids and len(atoms) > 1
            sites += [tuple(atoms)] if centred else atoms
        if not sites and (others := [way.name for m in mention.without for way in m.without]):
            raise NoMatch(f"no atom is both {mention.name} and {others[0]}. Write 'or' for 'and'.")
        if not sites:
            raise NoMatch(
                f"residue {residues[0]} has no atom {mention.name}. "
                f"Its atoms are {listing(residues[0].atoms, 40)}."
            )
        return sites
