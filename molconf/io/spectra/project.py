"""Bring peaks, shifts and any other restraints together on one molecule."""

from molconf._errors import InputError, plural
from molconf.chemistry.sequence import Chains
from molconf.experiment.matching.plausibility import note_on_broken
from molconf.experiment.restraints import Restraints
from molconf.experiment.statements import Distance, Statements, mentions_in
from molconf.io.formats import STAR_FORMATS
from molconf.io.gathering import Reading, gathered
from molconf.io.inputs import Input
from molconf.io.spectra import sparky
from molconf.io.spectra.star import add_spectra
from molconf.io.tables.problem import TABLE
from molconf.io.text.star import has_loop

_NOT_PROTONS = ("O", "N", "S", "P", "ZN", "FE", "MG", "MN", "CU", "CO")


def project_from(
    inputs: list[Input], reading: Reading, keep_assignments: bool
) -> tuple[Restraints, list[Statements]]:
    """The restraints that are used beside the peaks, and what each file states."""

    def read(one: Input, sequence: Chains | None) -> list[Statements]:
        if one.format.holds == "spectra":
            files = [one.format.read(one.text, sequence)]
        elif one.format == TABLE and one.is_file and sparky.is_bare_list(one.text):
            files = [sparky.PEAKS.read(one.text, sequence)]
        elif one.format == TABLE and one.table.header_with("resnum1", "resnum2") is None:
            raise InputError(
                f"{one.name} is in no format that molconf knows. Export peaks and shifts as NEF,"
                " NMR-STAR, XEASY, Sparky or NMRView."
            )
        else:
            files = one.statements(sequence)
        if one.format in STAR_FORMATS:
            add_spectra(one.text, files[0])
        for file in files:
            rows = len(file.shifts) + sum(len(own.peaks) for own in file.peak_lists)
            if one.format.holds != "restraints":
                file.notes += note_on_broken(file.source, file.broken, rows)
                file.broken = []
            if not keep_assignments:
                _forget_assignments(file)
        return files

    return gathered(inputs, reading, read)


def _is_noe(distance: Distance) -> bool:
    """Hydrogen bonds, disulfides and bonds to metals name an atom that no NOESY shows."""
    return not any(
        mention.name.upper().startswith(_NOT_PROTONS) for mention in mentions_in(distance)
    )


def _forget_assignments(file: Statements) -> None:
    noes = sum(map(_is_noe, file.distances))
    named = sum(any(map(any, peak.labels)) for own in file.peak_lists for peak in own.peaks)
    file.distances = [distance for distance in file.distances if not _is_noe(distance)]
    for own in file.peak_lists:
        own.peaks[:] = [peak._replace(labels=()) for peak in own.peaks]
    if found := [
        plural(count, noun)
        for count, noun in ((noes, "NOE distance"), (named, "peak assignment"))
        if count
    ]:
        file.notes.append(
            f"{file.source}: {' and '.join(found)} were ignored. --keep-assignments uses them."
        )


def holds_only_peaks(one: Input) -> bool:
    """Whether it is a project that has peaks, but no NOE distances to fold."""
    if one.format not in STAR_FORMATS or not has_loop(
        one.text, r"_nef_peak|_peak_char|_peak_row_format"
    ):
        return False
    return not any(
        _is_noe(distance) for file in one.statements(None) for distance in file.distances
    )
