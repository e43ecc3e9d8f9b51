"""Write the NMR Exchange Format, version 1.1."""

import uuid
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import UTC, datetime
from importlib.metadata import version
from itertools import groupby
from typing import NamedTuple

import numpy as np

from molconf.chemistry.molecule import Molecule
from molconf.chemistry.sequence import chains_of
from molconf.experiment.experiment import Experiment, experiment_of
from molconf.experiment.restraints import Restraints, limits_of
from molconf.experiment.spectra import AssignedPeaks
from molconf.experiment.statements import RestraintList
from molconf.experiment.wildcards import Wildcards, warn_of_loss
from molconf.io.outputs.plan import write_text
from molconf.io.spectra.nef_frames import peak_ids, shift_frames, spectrum_frames, spectrum_suffixes
from molconf.io.text.files import FilePath
from molconf.io.text.frames import (
    ATOM_TAGS,
    Frame,
    Loop,
    atom_tags,
    distinct_suffixes,
    frames_as_text,
)
from molconf.numerics.arrays import Indices, Records

SIMULATED = "simulated_by_molconf"
_LINKING = {
    (False, False): "single",
    (False, True): "start",
    (True, True): "middle",
    (True, False): "end",
}
_VALUES = ("weight", "target_value", "lower_limit", "upper_limit")
_DISTANCE_TAGS = (*atom_tags(2), *_VALUES)
_DIHEDRAL_TAGS = ("restraint_combination_id", *atom_tags(4), *_VALUES)
_RDC_TAGS = (*atom_tags(2), "weight", "target_value", "target_value_uncertainty", "scale")


class _Listed(NamedTuple):
    """A restraint: its file and line, its id there or 0, and its rows of cells."""

    file: int
    line: int
    id: int
    rows: Sequence[Sequence[object]]


def write_nef(
    path: FilePath, restraints: Restraints, assigned: AssignedPeaks | None = None
) -> None:
    """Write all of an experiment. `assigned` links its peaks to the restraints that they gave."""
    experiment = experiment_of(restraints)
    names = Wildcards(experiment, "%", for_nef=True)
    shifts = shift_frames(experiment, names)
    distances, places = _lists(
        "distance", experiment, _DISTANCE_TAGS, _distances(experiment, names)
    )
    frames = [
        _header(),
        _system(experiment.molecule),
        *shifts,
        *distances,
        *_lists("dihedral", experiment, _DIHEDRAL_TAGS, _dihedrals(experiment, names))[0],
        *_rdcs(experiment, names),
        *spectrum_frames(experiment, names, shifts),
        *([_links(experiment, assigned, places)] if assigned else []),
    ]
    warn_of_loss(path, experiment, "NEF")
    write_text(path, frames_as_text(frames))


def _header() -> Frame:
    now = datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%S")
    tags = {
        "format_name": "nmr_exchange_format",
        "format_version": "1.1",
        "program_name": "molconf",
        "program_version": version("molconf"),
        "creation_date": now,
        "uuid": f"molconf-{now}-{uuid.uuid4().int % 10**10}",
    }
    return Frame("nef_nmr_meta_data", "", tags)


def _system(molecule: Molecule) -> Frame:
    chains = chains_of(molecule)
    continued = [monomer.joined for monomer in chains.monomers[1:]] + [False]
    linking = {
        (m.chain, m.resnum): _LINKING[m.joined, more] for m, more in zip(chains.monomers, continued)
    }
    resnames = {(m.chain, m.resnum): m.resname for m in chains.monomers}
    links = []
    for first, last in chains.links:
        ends = (first[2], linking[first[:2]]), (last[2], linking[last[:2]])
        if first[0] == last[0] and ends == (("N", "start"), ("C", "end")):
            linking[first[:2]] = linking[last[:2]] = "cyclic"
        else:
            links.append(
                [cell for end in (first, last) for cell in (*end[:2], resnames[end[:2]], end[2])]
            )
    sequence = [
        [
            k,
            m.chain,
            m.resnum,
            m.resname,
            linking[m.chain, m.resnum],
            ",".join(m.variant),
            ("true" if m.cis else ""),
        ]
        for k, m in enumerate(chains.monomers, 1)
    ]
    tags = ["index", *ATOM_TAGS[:3], "linking", "residue_variant", "cis_peptide"]
    loops: list[Loop] = [
        ("nef_sequence", tags, sequence),
        ("nef_covalent_links", atom_tags(2), links),
    ]
    return Frame("nef_molecular_system", "", {}, loops[: 1 + bool(links)])


def _list_of(experiment: Experiment, kind: str, file: int, line: int) -> RestraintList:
    """Return the list that a restraint came in.

    Those from peaks or from shifts get one of their own.
    """
    source = experiment.files[file] if experiment.files else ""
    for listed in experiment.lists:
        if listed.source == source and listed.first_line <= line <= listed.last_line:
            return listed
    if kind == "distance" and line and any(one.source == source for one in experiment.spectra):
        return RestraintList("", "from_peaks", 0, 0, (("restraint_origin", "noe"),))
    if kind == "dihedral" and experiment.dihedrals_from_shifts and not line:
        return RestraintList("", "from_shifts", 0, 0, (("restraint_origin", "chemical_shift"),))
    return RestraintList(source, "", 0, 0)


def _lists(
    kind: str, experiment: Experiment, tags: Sequence[str], restraints: Iterable[_Listed]
) -> tuple[list[Frame], list[tuple[str, int]]]:
    """Return a frame for each list that they came in, and each restraint's frame and id."""
    lists: dict[RestraintList, dict[int, Sequence[Sequence[object]]]] = defaultdict(dict)
    places = []
    for file, line, stated_id, rows in restraints:
        rows_by_id = lists[listed := _list_of(experiment, kind, file, line)]
        number = stated_id or next(reversed(rows_by_id), 0) + 1
        while number in rows_by_id:
            number += 1
        rows_by_id[number] = rows
        places.append((listed, number))
    marker = f"_{SIMULATED}" if experiment.simulated else ""
    suffixes = distinct_suffixes(one.name.replace(SIMULATED, "").strip("_") for one in lists)
    category = f"nef_{kind}_restraint_list"
    frames = {}
    for (listed, rows_by_id), suffix in zip(lists.items(), suffixes):
        cells = [(number, *row) for number, rows in rows_by_id.items() for row in rows]
        numbered = [(index, *row) for index, row in enumerate(cells, 1)]
        loop = (f"nef_{kind}_restraint", ["index", "restraint_id", *tags], numbered)
        potential = {"potential_type": "square-well-parabolic"}
        frames[listed] = Frame(category, marker + suffix, potential | dict(listed.tags), [loop])
    return list(frames.values()), [(category + frames[one].suffix, k) for one, k in places]


def _ids(ids: Indices, table: Records) -> list[int]:
    return ids.tolist() if len(ids) == len(table) else [0] * len(table)


def _distances(experiment: Experiment, names: Wildcards) -> Iterator[_Listed]:
    table = experiment.distances
    columns = (table["weight"], table["target"], *limits_of(experiment))
    values = np.round(np.array(columns).T, 6).tolist()
    for (file, line), number, (weight, target, lower, upper), pairs in zip(
        table[["file", "line"]].tolist(), _ids(experiment.ids, table), values, names.alternatives()
    ):
        rows = [(*a[:4], *b[:4], weight, target, lower or "", upper) for a, b in pairs]
        yield _Listed(file, line, number, rows)


def _dihedrals(experiment: Experiment, names: Wildcards) -> Iterator[_Listed]:
    def cells(row: Records, combination: object) -> list[object]:
        atoms = (cell for atom in row["atoms"] for cell in names.mentions[atom][:4])
        lower = float(row["lower"])
        upper = float(row["upper"])
        turn = 360 * round((lower + upper) / 720)
        limits = (round(angle - turn, 4) for angle in ((lower + upper) / 2, lower, upper))
        return [combination, *atoms, float(row["weight"]), *limits]

    for row, number in zip(
        experiment.dihedrals, _ids(experiment.dihedral_ids, experiment.dihedrals)
    ):
        yield _Listed(int(row["file"]), int(row["line"]), number, [cells(row, "")])
    combinations: dict[tuple[int, int], int] = {}
    for group, rows in groupby(experiment.dihedral_choices, lambda row: row["group"]):
        group_rows = list(rows)
        numbers = [
            combinations.setdefault((group, r["option"]), len(combinations) + 1) for r in group_rows
        ]
        yield _Listed(
            int(group_rows[0]["file"]),
            int(group_rows[0]["line"]),
            0,
            list(map(cells, group_rows, numbers)),
        )


def _rdcs(experiment: Experiment, names: Wildcards) -> Iterator[Frame]:
    """Yield a list for each medium."""
    rdcs = experiment.rdcs
    ids = np.array(_ids(experiment.rdc_ids, rdcs))
    has_scales = len(experiment.rdc_scales) == len(rdcs)
    scales = experiment.rdc_scales if has_scales else np.full(len(rdcs), np.nan)
    media = [np.flatnonzero(rdcs["medium"] == medium) for medium in np.unique(rdcs["medium"])]
    lists = [
        _list_of(experiment, "rdc", *rdcs[["file", "line"]][medium_rows[0]].tolist())
        for medium_rows in media
    ]
    for medium_rows, listed, suffix in zip(
        media, lists, distinct_suffixes(one.name for one in lists)
    ):
        are_usable = ids[medium_rows].all() and len(set(ids[medium_rows])) == len(medium_rows)
        numbers = ids[medium_rows].tolist() if are_usable else range(1, len(medium_rows) + 1)
        rows = []
        for index, (number, row, scale) in enumerate(
            zip(numbers, rdcs[medium_rows], scales[medium_rows]), 1
        ):
            atoms = (cell for atom in row["atoms"] for cell in names.mentions[atom][:4])
            rows.append((index, number, *atoms, *row[["weight", "value", "error"]].tolist(), scale))
        loop = ("nef_rdc_restraint", ("index", "restraint_id", *_RDC_TAGS), rows)
        tags = {"potential_type": "parabolic", **dict(listed.tags)}
        yield Frame("nef_rdc_restraint_list", suffix, tags, [loop])


def _links(
    experiment: Experiment, assigned: AssignedPeaks, places: Sequence[tuple[str, int]]
) -> Frame:
    suffixes = spectrum_suffixes(experiment)
    links = [
        (f"nef_nmr_spectrum{suffixes[spectrum]}", peak, *places[row])
        for number, spectrum in enumerate(assigned.spectra)
        for peak, row in zip(
            peak_ids(experiment.spectra[spectrum]),
            assigned.peaks["restraint"][assigned.peaks["list"] == number],
        )
        if row >= 0
    ]
    columns = ("nmr_spectrum_id", "peak_id", "restraint_list_id", "restraint_id")
    return Frame("nef_peak_restraint_links", "", {}, [("nef_peak_restraint_link", columns, links)])
