"""Work out which residues and atoms a structure lacks."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from molconf._codes import Note
from molconf._errors import InputError, listing, plural
from molconf.chemistry.building import build_molecule
from molconf.chemistry.links import CIS_SPAN
from molconf.chemistry.molecule import (
    Residue,
    components_of,
    has_template,
    heavy_atoms,
    links_of,
    molecule_from_rows,
    residues_of,
)
from molconf.chemistry.sequence import Chains, Monomer, Place, chains_of, follows
from molconf.chemistry.structure import Structure
from molconf.chemistry.templates import AMINO_HYDROGENS
from molconf.experiment.partial import PartialModel
from molconf.experiment.sequence_fit import numbers_between, places_in_sequence, same_residue
from molconf.numerics.arrays import Flags

_NEXT_IN_TRACE = {"CA": 4.3, "C4'": 7.5, "P": 7.8}  # Å, at most, between bonded residues
_MOST_MUTATED = 0.5  # of a chain's residues; with more, the sequence is another protein's
_CAPS = {"OXT", "OP3"}
_KEPT_BY_MUTATION = ("N", "CA", "C", "O", "OXT", "CB")


def partial_model(
    structure: Structure, sequence: Chains | None, rebuilt: Flags, with_ends: bool
) -> PartialModel:
    """Return the first model of a structure, with room for all that it lacks.

    Args:
        structure: Its molecule must have its links.
        sequence: The user's, which may bring mutations. Otherwise the file's own is taken.
        rebuilt: For each atom, whether its residue is to be built anew.
        with_ends: Also add the residues before the first and after the last of each chain.
    """
    survey = _Survey(structure, rebuilt, with_ends)
    offered = defaultdict[str, list[str]](list)
    for monomer in sequence.monomers if sequence else ():
        offered[monomer.chain].append(monomer.resname)
    for chain in survey.polymers:
        survey.add_chain(chain, offered)
    if unused := [chain for chain in offered if tuple(offered[chain]) not in survey.used]:
        raise InputError(
            f"The sequence's chain {listing(unused)} fits no chain of {structure.source}: it is"
            " shorter, or under half of the residues agree. Give the sequence of this molecule,"
            " and --rebuild the place of any deletion."
        )
    return survey.model()


class _Survey:
    """Collects the monomers of the whole molecule, chain by chain."""

    def __init__(self, structure: Structure, rebuilt: Flags, with_ends: bool) -> None:
        self._structure = structure
        self._with_ends = with_ends
        self._xyz = structure.coordinates[0]
        self._residues = residues_of(structure.molecule)
        self._chains = chains_of(structure.molecule)
        self._stated = {(m.chain, m.resnum): m for m in self._chains.monomers}
        self.polymers = defaultdict[str, list[Residue]](list)
        for residue in self._residues:
            if residue[:2] not in structure.ligands:
                self.polymers[residue.chain].append(residue)
        self._removed = {
            r[:2]
            for chain in self.polymers.values()
            for r in chain
            if rebuilt[min(r.atoms.values())]
        }
        if rebuilt.any() and not self._removed:
            raise InputError(
                f"--rebuild selects only ligands or waters of {structure.source}, and those cannot"
                " be built. Select residues of a chain."
            )
        self._monomers: dict[str, list[Monomer]] = {}
        self._mutated: dict[Place, str] = {}
        self._true_ends: set[Place] = set()
        self._open_gaps: list[str] = []
        self._unbuilt_ends = 0
        self.used: set[tuple[str, ...]] = set()

    def add_chain(self, chain: str, offered: Mapping[str, Sequence[str]]) -> None:
        """Add a chain's residues, with those that its sequence has between them."""
        present = self.polymers[chain]
        kept = [residue for residue in present if residue[:2] not in self._removed]
        if not kept:
            raise InputError(
                f"--rebuild takes all of chain {chain} of {self._structure.source}, which leaves"
                " nothing to build on. Select a part of it, or use molconf fold."
            )
        joined = [False, *map(self._are_joined, kept, kept[1:])]
        names, places = self._sequence_of(kept, joined, offered)
        order = {residue[:2]: k for k, residue in enumerate(present)}
        monomers: list[Monomer] = []
        for k, (before, after) in enumerate(zip([None, *kept], [*kept, None])):
            lacking = names[places[k - 1] + 1 if before else 0 : places[k] if after else None]
            old = present[
                order[before[:2]] + 1 if before else 0 : order[after[:2]] if after else None
            ]
            if not ((before and after) or self._with_ends):
                self._unbuilt_ends += max(len(lacking) - len(old), 0)
                lacking = lacking[: len(old)] if before else lacking[::-1][: len(old)][::-1]
            if lacking and after and joined[k]:
                raise InputError(
                    f"The sequence has {plural(len(lacking), 'residue')} between {before} and"
                    f" {after}, which are bonded in {self._structure.source}. Correct the sequence,"
                    " or --rebuild a few residues there to make room."
                )
            monomers += self._new_monomers(chain, before, after, lacking, old)
            if after:
                is_joined = joined[k] or bool(lacking)
                monomers.append(self._kept_monomer(before, after, names[places[k]], is_joined))
                if before and not is_joined:
                    self._open_gaps.append(f"{before} and {after}")
            elif len(names) - places[-1] - 1 == len(lacking):
                self._true_ends.add((chain, monomers[-1].resnum))
        self._monomers[chain] = [replace(monomers[0], joined=False), *monomers[1:]]

    def _are_joined(self, before: Residue, after: Residue) -> bool:
        if self._stated[after[:2]].joined and follows(before.resnum, after.resnum):
            return True
        if {"C", "CA"} <= before.atoms.keys() and {"N", "CA"} <= after.atoms.keys():
            return self._length(before, "C", after, "N") < 2.0
        for name, longest in _NEXT_IN_TRACE.items():
            if name in before.atoms and name in after.atoms:
                is_near = self._length(before, name, after, name) < longest
                return is_near and follows(before.resnum, after.resnum)
        return follows(before.resnum, after.resnum)

    def _length(self, first: Residue, here: str, second: Residue, there: str) -> float:
        return float(np.linalg.norm(self._xyz[first.atoms[here]] - self._xyz[second.atoms[there]]))

    def _sequence_of(
        self, kept: list[Residue], joined: list[bool], offered: Mapping[str, Sequence[str]]
    ) -> tuple[Sequence[str], list[int]]:
        """Return the names of a chain's full sequence, and each kept residue's index in it."""
        chain = kept[0].chain
        resnames = [self._stated[residue[:2]].resname for residue in kept]
        resnums = [residue.resnum for residue in kept]
        fits = []
        for name, names in offered.items():
            if len(names) >= len(kept):
                places, cost = places_in_sequence(resnames, resnums, joined, names)
                same = sum(same_residue(one, names[k]) for one, k in zip(resnames, places))
                if same >= (1 - _MOST_MUTATED) * len(kept):
                    # A sequence that names this chain wins, so that one subunit can be mutated.
                    fits.append((name != chain, cost, tuple(names), places))
        if fits:
            _, _, names, places = min(fits)
            self.used.add(names)
            return names, places
        if (stated := self._structure.sequences.get(chain)) is None:
            present = self.polymers[chain]
            places = [k for k, residue in enumerate(present) if residue[:2] not in self._removed]
            return [self._stated[residue[:2]].resname for residue in present], places
        advice = "Give the right sequence with --sequence."
        if len(stated) < len(kept):
            raise InputError(
                f"{self._structure.source}: chain {chain} has more residues than its stated"
                f" sequence. {advice}"
            )
        places, _ = places_in_sequence(resnames, resnums, joined, stated)
        for residue, name, place in zip(kept, resnames, places):
            is_named = stated[place] in (residue.resname, "UNK") or not has_template(residue)
            if not (is_named or same_residue(name, stated[place])):
                raise InputError(
                    f"{self._structure.source}: residue {residue} is {stated[place]} in the file's"
                    f" own sequence. {advice}"
                )
        return stated, places

    def _new_monomers(
        self,
        chain: str,
        before: Residue | None,
        after: Residue | None,
        names: Sequence[str],
        old: Sequence[Residue],
    ) -> list[Monomer]:
        """Return the residues of one gap or end. Those that are rebuilt keep their numbers."""
        numbers: list[str] | None = [residue.resnum for residue in old]
        if len(old) != len(names):
            sides = (residue.resnum if residue else None for residue in (before, after))
            numbers = numbers_between(next(sides), next(sides), len(names))
        if numbers is None:
            raise InputError(
                f"{self._structure.source}: there are no free numbers for {len(names)} residues"
                f" between {before} and {after}. Renumber the chain with a gap there."
            )
        return [Monomer(chain, number, name) for number, name in zip(numbers, names)]

    def _kept_monomer(
        self, before: Residue | None, residue: Residue, name: str, is_joined: bool
    ) -> Monomer:
        monomer = replace(self._stated[residue[:2]], joined=is_joined)
        if before and is_joined and follows(before.resnum, residue.resnum):
            if "CA" in before.atoms and "CA" in residue.atoms:
                monomer = replace(monomer, cis=self._length(before, "CA", residue, "CA") < CIS_SPAN)
        elif before:
            monomer = replace(monomer, cis=False)
        if name in ("UNK", residue.resname) or same_residue(monomer.resname, name):
            return monomer
        if not has_template(residue) and residue.resname != "UNK":
            return monomer
        self._mutated[residue[:2]] = f"{residue} to {name}"
        return replace(monomer, resname=name, variant=(), atoms=())

    def model(self) -> PartialModel:
        """Return the given atoms among those of the whole molecule."""
        source = self._structure.molecule
        present = {r[:2]: r for r in self._residues if r[:2] not in self._removed}
        monomers = [monomer for chain in self._monomers.values() for monomer in chain]
        monomers += [
            replace(self._stated[place], joined=False)
            for place in present
            if place in self._structure.ligands
        ]
        links = tuple(
            link
            for link in self._chains.links
            if not any(end[:2] in self._mutated and end[2] not in ("N", "C") for end in link)
        )
        mentioned = {place: r.atoms for place, r in present.items() if place not in self._mutated}
        whole = build_molecule(Chains(tuple(monomers), links), mentioned, components_of(source))
        rows: list[tuple[str, ...]] = []
        origins = []
        numbers = np.full(len(whole), -1)
        for residue in residues_of(whole):
            old = present.get(residue[:2])
            if old is None and not has_template(residue):
                raise InputError(
                    f"{self._structure.source} lacks residue {residue}, whose chemistry is not"
                    " known. Define it with --component, or replace it in --sequence."
                )
            resname = old.resname if old and old[:2] not in self._mutated else residue.resname
            for name, origin in self._atoms_of(residue, old, heavy_atoms(whole)).items():
                if name in residue.atoms:
                    numbers[residue.atoms[name]] = len(rows)
                spelt = (source.name[origin], source.element[origin]) if origin >= 0 else (name, "")
                rows.append((residue.chain, residue.resnum, resname, *spelt))
                origins.append(origin)
        bonds = numbers[links_of(whole)]
        molecule = replace(
            molecule_from_rows(rows, components_of(source)),
            links=bonds[(bonds >= 0).all(1)],
            cis=tuple(numbers[list(whole.cis)].tolist()),
        )
        coordinates = np.vstack([self._xyz, [np.nan] * 3])[origins]
        return PartialModel(
            molecule, coordinates, np.array(origins), self._structure.source, self._notes()
        )

    def _atoms_of(self, residue: Residue, old: Residue | None, heavy: Flags) -> dict[str, int]:
        """Return a residue's atom names, each with its number in the structure or -1."""
        atoms = dict(old.atoms) if old else {}
        if residue[:2] in self._mutated:
            atoms = {
                n: k for n, k in atoms.items() if n in _KEPT_BY_MUTATION and n in residue.atoms
            }
        if residue[:2] in self._structure.ligands or not has_template(residue):
            return atoms
        if any(
            name not in residue.atoms and name[0] not in "HD123" for name in atoms.keys() - _CAPS
        ):
            return atoms  # an atom that seems to be missing may be there under another name
        spare = {"OP3"} if residue[:2] in self._true_ends else _CAPS
        wanted = [name for name in residue.atoms if name not in spare]
        is_whole = all(name in atoms for name in wanted if heavy[residue.atoms[name]])
        if is_whole and not heavy_atoms(self._structure.molecule)[list(atoms.values())].all():
            # It keeps the protonation that it has, and gains only the hydrogens on carbon.
            carried = residue.template.hydrogens if residue.template else {}
            polar = {h for parent, names in carried.items() if parent[0] != "C" for h in names}
            polar |= {*AMINO_HYDROGENS, "HO5'"}
            wanted = [name for name in wanted if name in atoms or name not in polar]
        return dict.fromkeys(wanted, -1) | atoms

    def _notes(self) -> tuple[Note, ...]:
        notes = []
        if self._mutated:
            notes.append(Note("mutated", f"Mutated {listing(self._mutated.values(), 12)}."))
        if self._open_gaps:
            text = (
                f"No sequence says what lies between {listing(self._open_gaps)}, so the chain is"
                " left open there. --sequence supplies it."
            )
            notes.append(Note("gap_left_open", text))
        if self._unbuilt_ends:
            text = (
                f"The chains' ends lack {plural(self._unbuilt_ends, 'residue')}; --ends adds them."
            )
            notes.append(Note("ends_left_out", text))
        return tuple(notes)
