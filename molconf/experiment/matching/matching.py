"""Match what files state to a molecule's atoms, and account for whatever does not match."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace

from molconf._automatic import AUTOMATIC
from molconf._codes import Note, Reason, codes_of
from molconf._errors import InputError, listing
from molconf.chemistry.molecule import (
    Molecule,
    has_template,
    residues_of,
    split_resnum,
)
from molconf.chemistry.sequence import Chains, Place
from molconf.experiment.experiment import Account, Experiment
from molconf.experiment.floating_shifts import with_ambiguous_shifts_floating
from molconf.experiment.kinds import KINDS
from molconf.experiment.matching.dialects import dialect_of, has_pseudo_atom_corrections
from molconf.experiment.matching.numbering import gaps_of, renumber
from molconf.experiment.matching.plausibility import note_on_broken
from molconf.experiment.matching.selection import NoMatch, Selector
from molconf.experiment.matching.shifts import match_peaks, match_shifts
from molconf.experiment.matching.tables import Tables
from molconf.experiment.restraints import Restraints, rows_of
from molconf.experiment.statements import Statements

_MOST_UNMATCHED = 0.2


def match(
    files: Sequence[Statements],
    molecule: Molecule,
    offset: int = 0,
    notes: Sequence[Note] = (),
    required: bool = True,
    whole: Chains | None = None,
) -> Experiment:
    """Match all the files to the molecule, and return one experiment with an account of each.

    If restraints are `required`, shifts and peaks are only carried along. Otherwise they must match
    too. `whole` is the full sequence of a model that may lack some of it.
    """
    tables = Tables(molecule)
    notes = list(notes)
    chains = list(dict.fromkeys(molecule.chain.tolist()))
    if not (corrected := has_pseudo_atom_corrections([f for f in files if f.format == "CYANA"])):
        notes.append(
            Note(
                "pseudo_atoms_summed",
                "Limits on pseudo-atoms are no longer than those on atoms, so they were read as "
                "r⁻⁶ sums and not as distances between centres.",
            )
        )
    sources = list(dict.fromkeys(file.source for file in files))
    unmatched: dict[str, int] = {}
    matched: list[tuple[Statements, Selector]] = []
    for number, source in enumerate(sources):
        sections = [file for file in files if file.source == source]
        selectors = [
            Selector(
                molecule,
                replace(
                    dialect_of(file, chains, offset), centroids=file.format != "CYANA" or corrected
                ),
                absent=_absent_from(molecule, file, whole),
            )
            for file in sections
        ]
        failures = [
            tables.add(file, number, selector) for file, selector in zip(sections, selectors)
        ]
        matched += zip(sections, selectors)
        notes += [note for file in sections for note in file.notes]
        notes += [note for selector in selectors for note in _note_on_chains(source, selector)]
        total = sum(len(file.all()) for file in sections)
        broken = [fault for file in sections for fault in file.broken]
        notes += note_on_broken(source, broken, total + sum(map(_signals_in, sections)))
        if failed := sum(map(len, failures)):
            unmatched[source] = failed
            worst = max(range(len(sections)), key=lambda k: len(failures[k]))
            tally = (
                f"{failed} of {total} restraints match no"
                f" atom{_advice(sections[worst], selectors[worst])}"
            )
            if failed > _MOST_UNMATCHED * total:
                raise InputError(f"{failures[worst][0]}\n{tally}")
            notes.append(
                Note("restraints_unmatched", f"{source}: {tally} The first: {failures[worst][0]}")
            )
    shift_lists = []
    set_aside = {source: Counter[Reason]() for source in sources}
    for file, selector in matched:
        set_aside[file.source] += file.set_aside
        for listed in file.shift_lists:
            shift_list, skipped, said = match_shifts(listed, file, selector, strict=not required)
            shift_lists.append(shift_list)
            set_aside[file.source] += skipped
            notes += [] if required else said
    # Labels are numbered as the shifts are, unless the peaks' file has a sequence of its own.
    of_shifts = next((selector for file, selector in matched if file.shift_lists), None)
    spectra = [
        match_peaks(listed, shift_lists, selector if file.chains else of_shifts or selector)
        for file, selector in matched
        for listed in file.peak_lists
    ]
    restraints = tables.restraints(
        shift_lists=tuple(shift_lists),
        spectra=tuple(spectra),
        lists=tuple(listed for file in files for listed in file.lists),
        kind="contacts" if any(file.format in ("RR", "distogram") for file in files) else "nmr",
        files=tuple(sources),
        simulated=any(file.simulated for file in files),
        notes=tuple(dict.fromkeys([*notes, *tables.notes])),
    )
    accounts = []
    for number, source in enumerate(sources):
        skipped = tables.skipped[number] + set_aside[source]
        skipped[Reason("unmatched", "restraints that match no atom")] = unmatched.get(source, 0)
        sections = [file for file in files if file.source == source]
        accounts.append(_account(restraints, number, sections, +skipped, tables.joined[number]))
    if required and not has_restraints(restraints) and not spectra:
        raise _nothing_usable(sources, restraints.skipped)
    for account in accounts:
        if not account.used and "superseded" not in codes_of(account.skipped):
            held = listing((f"{count:,} {why}" for why, count in account.skipped.items()), 9)
            raise InputError(
                f"{account.source}: nothing in this file can be used"
                f"{f' (it holds {held})' if held else ''}. Leave it out."
            )
    return with_ambiguous_shifts_floating(replace(restraints, inputs=tuple(accounts)))


def _absent_from(molecule: Molecule, file: Statements, whole: Chains | None) -> set[Place]:
    """Return the residues that a model is known to lack: its gaps, and what `whole` has besides."""
    absent = set(gaps_of(molecule))
    if whole:
        places = ((monomer.chain, monomer.resnum) for monomer in whole.monomers)
        absent |= {file.moved.get(place, place) for place in places}
        if file.cross_links:  # they often lie in the mobile ends, which a structure lacks
            absent |= {(mention.chain, mention.resnum) for mention in file.mentions()}
    return absent


def _note_on_chains(source: str, selector: Selector) -> list[Note]:
    """Say which of several chains a file's own chain names were taken to mean."""
    chains = selector.dialect.chains
    guessed = [
        f"{name} as {molecule_chain or 'any'}"
        for name, molecule_chain in chains.items()
        if name != molecule_chain
    ]
    if not guessed or len(set(selector.molecule.chain.tolist())) == 1:
        return []
    return [Note("chains_guessed", f"{source}: took the chains {listing(guessed)}.")]


def has_restraints(restraints: Restraints) -> bool:
    """Return whether there is at least one restraint of any kind."""
    return any(len(rows_of(restraints, kind)) for kind in KINDS)


def _signals_in(file: Statements) -> int:
    shifts = sum(len(shift_list.shifts) for shift_list in file.shift_lists)
    return shifts + sum(len(peak_list.peaks) for peak_list in file.peak_lists)


def _account(
    experiment: Experiment,
    number: int,
    sections: Sequence[Statements],
    skipped: Counter[Reason],
    joined: int,
) -> Account:
    source = experiment.files[number]
    used = Counter(
        {kind.name: int((rows_of(experiment, kind)["file"] == number).sum()) for kind in KINDS}
    )
    used["distances"] += joined
    used["shifts"] = sum(
        bool(s.atoms)
        for shift_list in experiment.shift_lists
        if shift_list.source == source
        for s in shift_list.shifts
    )
    used["peaks"] = sum(
        len(peak_list.peaks) for peak_list in experiment.spectra if peak_list.source == source
    )
    used["residues"] = sum(len(file.chains.monomers) for file in sections if file.chains)
    formats = dict.fromkeys(file.format for file in sections if file.format != "other")
    broken = sorted(fault for file in sections for fault in file.broken)
    return Account(source, ", ".join(formats), dict(+used), dict(skipped.items()), tuple(broken))


def require_restraints(files: Sequence[Statements]) -> None:
    """Raise an `InputError` that says what the files hold, if none holds a restraint."""
    if not any(file.all() or file.cross_links or file.peak_lists for file in files):
        for file in files:
            note_on_broken(file.source, file.broken, 0)
            if file.shift_lists and not (file.skipped or file.chains):
                raise InputError(
                    f"{file.source} holds peaks or shifts, but no restraints. Give it to molconf"
                    " assign, with the NOESY peaks."
                )
        shifts = sum(len(shift_list.shifts) for file in files for shift_list in file.shift_lists)
        raise _nothing_usable(
            list(dict.fromkeys(f.source for f in files)),
            sum(
                (f.skipped for f in files),
                +Counter({Reason("other_data", "chemical shifts"): shifts}),
            ),
        )


def _nothing_usable(
    sources: Sequence[str], skipped: Mapping[str, int] | Counter[Reason]
) -> InputError:
    held = listing((f"{count:,} {reason}" for reason, count in skipped.items()), 9)
    return InputError(
        f"{listing(sources)}: there are no distance or dihedral restraints to use"
        f"{f' (it holds {held})' if held else ''}. Give a file that has some."
    )


def _advice(file: Statements, selector: Selector) -> str:
    """Return the end of a sentence: the offset, template or naming that would make restraints
    match.
    """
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
    if unknown:
        return f"{advice} {listing(unknown)} has no template: give one with --component FILE.cif."
    return (
        f"{advice} Check the sequence and its chain names; IUPAC, NEF, XPLOR and CYANA atom names"
        " are understood."
    )
