"""The names and numbers by which the programs that pick peaks know a resonance."""

import re

from molconf.chemistry import naming
from molconf.chemistry.molecule import residues_of
from molconf.chemistry.sequence import letter_of
from molconf.experiment.experiment import Experiment
from molconf.experiment.floating_shifts import stated_atoms
from molconf.experiment.mention import Mention
from molconf.experiment.spectra import Atoms, PeakList, Shift
from molconf.experiment.wildcards import Wildcards, common_start

_NEF_ONLY = re.compile(r"%|[xyXY]$")


class ResonanceNames:
    """Names the resonances that one peak list's labels stand for, as the user's shifts do.

    Attributes:
        base: The .prot file that the list's atom numbers refer to, or "".
        added: The resonances that this file lacks, each with its number and shift.
    """

    def __init__(self, experiment: Experiment, listed: PeakList) -> None:
        self._molecule = experiment.molecule
        self._wildcards = Wildcards(experiment, "%")
        self._has_chains = len(set(self._molecule.chain.tolist())) > 1
        lists = sorted(experiment.shift_lists, key=lambda one_list: -len(one_list.shifts))
        one_list = experiment.shift_lists[listed.shift_list] if listed.shift_list >= 0 else lists[0]
        self.base = one_list.text
        self._shifts: dict[Atoms, Shift] = {}
        self._numbers: dict[Atoms, int] = {}
        self.added: list[tuple[int, Atoms, Shift]] = []
        taken = map(int, re.findall(r"^\s*(\d{1,9})\b", self.base, re.M))
        spare = max(taken, default=0) + 1
        for shift_list in (one_list, *lists):
            for shift in (one for one in shift_list.shifts if one.atoms):
                atoms = self._wildcards.whole_methyl(shift.atoms)
                if atoms not in self._shifts:
                    self._shifts[atoms] = shift
                    is_in_base = self.base and shift_list is one_list and shift.number
                    self._numbers[atoms] = shift.number if is_in_base else spare
                    if not is_in_base:
                        self.added.append((spare, atoms, shift))
                        spare += 1

    def _resonance(self, atoms: Atoms) -> Atoms:
        """Return the atoms under which the shift lists know this signal."""
        atoms = self._wildcards.whole_methyl(atoms)
        if atoms in self._shifts:
            return atoms
        return next(
            (shift_list for shift_list in self._shifts if set(shift_list) & set(atoms)), atoms
        )

    def number(self, atoms: Atoms) -> int:
        """Return XEASY's atom number, or 0 for no atoms."""
        return self._numbers.get(self._resonance(atoms), 0) if atoms else 0

    def mention(self, atoms: Atoms, program: str) -> Mention:
        """Return the name for "XEASY", "Sparky" or "NMRView". Its chain is "" if there is one."""
        atoms = self._resonance(atoms)
        first = self._wildcards.mentions[atoms[0]]
        name = ""
        if shift := self._shifts.get(atoms):
            name = shift.stated or shift.atom.name
            atoms = self._wildcards.whole_methyl(stated_atoms(self._molecule, shift))
            if _NEF_ONLY.search(name) or (program != "NMRView" and not self._means(name, atoms)):
                name = ""
            if program == "XEASY" and not (self.base and shift.number):
                name = ""
        return first._replace(
            chain=first.chain if self._has_chains else "",
            name=name or self._usual_name(atoms, program),
        )

    def letter(self, atoms: Atoms) -> str:
        """Return the one-letter code of the atoms' residue."""
        return letter_of(self._wildcards.mentions[atoms[0]].resname)

    def _means(self, name: str, atoms: Atoms) -> bool:
        residue = residues_of(self._molecule)[self._molecule.residue_index[atoms[0]]]
        named = {residue.atoms[one] for one in naming.atoms_named(name, list(residue.atoms))}
        return named == set(atoms) & set(residue.atoms.values())

    def _usual_name(self, atoms: Atoms, program: str) -> str:
        """Return IUPAC's name for an atom, and CYANA's pseudo-atom or a wildcard for several."""
        residue = self._molecule.residue_index
        names = [self._wildcards.mentions[a].name for a in atoms if residue[a] == residue[atoms[0]]]
        if len(names) == 1:
            return names[0]
        stem = common_start(names)
        if program == "NMRView":
            return f"{stem}*"
        if not stem.startswith("H"):  # CYANA gives the shift of a ring's two carbons to the first
            return names[0]
        if stem == "H":
            return "QR" if "HD1" in names else names[0]
        return ("QQ" if len(names) > 3 else "Q") + stem[1:]
