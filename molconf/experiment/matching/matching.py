"""Match what files state to a molecule's atoms, and account for whatever does not match."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace

from molconf._automatic import AUTOMATIC
from molconf._errors import InputError, listing
from molconf.chemistry.molecule import (
    Molecule,
    has_template,
    heavy_atoms,
    residues_of,
    split_resnum,
)
from molconf.experiment.matching.dialects import dialect_of, has_pseudo_atom_corrections
from molconf.experiment.matching.numbering import renumber
from molconf.experiment.matching.plausibility import note_on_broken
from molconf.experiment.matching.selection import NoMatch, Selector
from molconf.experiment.matching.tables import Tables
from molconf.experiment.restraints import Restraints
from molconf.experiment.statements import Statements

_MOST_UNMATCHED = 0.2


def match(
    files: Sequence[Statements],
    molecule: Molecule,
    offset: int = 0,
    notes: Sequence[str] = (),
    required: bool = True,
) -> Restraints:
    """One table from all files. Without any restraint that is an error, if some are `required`."""
    tables, notes = Tables(molecule), list(notes)
    chains = list(dict.fromkeys(molecule.chain.tolist()))
    if not (corrected := has_pseudo_atom_corrections([f for f in files if f.format == "CYANA"])):
        notes.append(
            "Limits on pseudo-atoms are no longer than those on atoms, so they were read as "
            "r⁻⁶ sums and not as distances between centres."
        )
    sources = list(dict.fromkeys(file.source for file in files))
    for number, source in enumerate(sources):
        sections = [file for file in files if file.source == source]
        selectors = [
            Selector(
                molecule,
                replace(
                    dialect_of(file, chains, offset), centroids=file.format != "CYANA" or corrected
                ),
            )
            for file in sections
        ]
        failures = [
            tables.add(file, number, selector) for file, selector in zip(sections, selectors)
        ]
        notes += [note for file in sections for note in file.notes]
        total = sum(len(file.all()) for file in sections)
        broken = [fault for file in sections for fault in file.broken]
        notes += note_on_broken(source, broken, total)
        if failed := sum(map(len, failures)):
            worst = max(range(len(sections)), key=lambda k: len(failures[k]))
            tally = (
                f"{failed} of {total} restraints match no"
                f" atom{_advice(sections[worst], selectors[worst])}"
            )
            if failed > _MOST_UNMATCHED * total:
                raise InputError(f"{failures[worst][0]}\n{tally}")
            notes.append(f"{source}: {tally} The first: {failures[worst][0]}")
    restraints = tables.restraints(
        kind="contacts" if any(file.format == "RR" for file in files) else "nmr",
        files=tuple(sources),
        simulated=any(file.simulated for file in files),
        notes=tuple(dict.fromkeys([*notes, *tables.notes])),
    )
    others = len(restraints.rdcs) + len(restraints.j_couplings) + len(restraints.dihedral_choices)
    if required and not len(restraints) + others:
        raise _nothing_usable(sources, restraints.skipped)
    return restraints


def require_restraints(files: Sequence[Statements]) -> None:
    """Say what the files do hold, before anything else is asked of them."""
    if not any(file.all() for file in files):
        for file in files:
            note_on_broken(file.source, file.broken, 0)
        raise _nothing_usable(
            list(dict.fromkeys(f.source for f in files)), sum((f.skipped for f in files), Counter())
        )


def _nothing_usable(sources: Sequence[str], skipped: Mapping[str, int]) -> InputError:
    held = listing((f"{count:,} {reason}" for reason, count in skipped.items()), 9)
    return InputError(
        f"{listing(sources)}: there are no distance or dihedral restraints to use"
        f"{f' (it holds {held})' if held else ''}. Give a file that has some."
    )


def _advice(file: Statements, selector: Selector) -> str:
    """The end of a sentence: the offset, template or naming that would make restraints match."""
    molecule = selector.molecule
    trial = replace(file, chains=None, moved={}, notes=[])
    renumber([trial], molecule, AUTOMATIC)
    shifts = {
        new[0] - old[0]
        for stated, found in trial.moved.items()
        if (old := split_resnum(stated[1])) and (new := split_resnum(found[1]))
    }
    if trial.moved != file.moved and len(shifts) == 1:
        return f"; they fit the sequence with --offset {shifts.pop()}."
    unknown = sorted({r.resname for r in residues_of(molecule) if not has_template(r)})
    plain = (mention for mention in file.mentions() if not mention.without)
    failed = Counter(m.name for m in plain if isinstance(selector.look_up_once(m), NoMatch))
    advice = (
        ". The names that fail most are"
        f" {listing((name or '*' for name, _ in failed.most_common(4)), 4)}."
    )
    if not failed:
        return "."
    if heavy_atoms(molecule).all() and any(name[:1].upper() in "HQM" for name in failed):
        return f"{advice} The model has no hydrogens: add them first."
    if unknown:
        return f"{advice} {listing(unknown)} has no template: give one with --component FILE.cif."
    return (
        f"{advice} Check the sequence and its chain names; IUPAC, NEF, XPLOR and CYANA atom names"
        " are understood."
    )
