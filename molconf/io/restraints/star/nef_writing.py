"""Write the NMR Exchange Format, version 1.1."""

import uuid
from collections.abc import Iterator, Mapping, Sequence
from datetime import UTC, datetime
from importlib.metadata import version
from itertools import groupby
from math import isfinite
from typing import NamedTuple

import numpy as np

from molconf.chemistry.molecule import Molecule
from molconf.chemistry.sequence import chains_of
from molconf.experiment.restraints import Restraints, limits_of
from molconf.experiment.wildcards import Wildcards, warn_of_loss
from molconf.io.text.files import FilePath, write_text
from molconf.numerics.arrays import Records

SIMULATED = "simulated_by_molconf"
ATOM_TAGS = ("chain_code", "sequence_code", "residue_name", "atom_name")
SHIFT_TAGS = (*ATOM_TAGS, "value", "value_uncertainty")
_LINKING = {
    (False, False): "single",
    (False, True): "start",
    (True, True): "middle",
    (True, False): "end",
}
_VALUES = ("weight", "target_value", "lower_limit", "upper_limit")
_SQUARE_WELL = {"potential_type": "square-well-parabolic"}

Loop = tuple[str, Sequence[str], Sequence[Sequence[object]]]  # category, tags and rows


class Frame(NamedTuple):
    category: str
    suffix: str
    tags: Mapping[str, object]
    loops: Sequence[Loop] = ()


def write_nef(path: FilePath, restraints: Restraints, spectra: Sequence[Frame] = ()) -> None:
    """`spectra` are the frames of shifts and peaks, if there are any."""
    import pynmrstar

    names = Wildcards(restraints, "%")
    empty = Frame("nef_chemical_shift_list", "_none", {}, [("nef_chemical_shift", SHIFT_TAGS, [])])
    frames = [_header(), _system(restraints.molecule), *(spectra[:1] or [empty])]
    frames += [
        *_distances(restraints, names),
        *_dihedrals(restraints, names),
        *_rdcs(restraints, names),
    ]
    entry = pynmrstar.Entry.from_scratch("nef_molconf")
    for category, suffix, tags, loops in [*frames, *spectra[1:]]:
        frame = pynmrstar.Saveframe.from_scratch(category + suffix, tag_prefix=category)
        for tag, value in {
            "sf_category": category,
            "sf_framecode": category + suffix,
            **tags,
        }.items():
            frame.add_tag(tag, _cell(value))
        for name, columns, rows in loops:
            loop = pynmrstar.Loop.from_scratch(name)
            loop.add_tag(list(columns))
            loop.data = [[_cell(value) for value in row] for row in rows]
            frame.add_loop(loop)
        entry.add_saveframe(frame)
    warn_of_loss(path, restraints, "j_couplings", "XPLOR")
    write_text(path, entry.format(skip_empty_loops=False, show_comments=False))


def atom_tags(ends: int) -> list[str]:
    return [f"{tag}_{end}" for end in range(1, ends + 1) for tag in ATOM_TAGS]


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.6g}" if isfinite(value) else "."
    return str(value) or "."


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
    resnames, links = {(m.chain, m.resnum): m.resname for m in chains.monomers}, []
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
            "true" * m.cis,
        ]
        for k, m in enumerate(chains.monomers, 1)
    ]
    tags = ["index", *ATOM_TAGS[:3], "linking", "residue_variant", "cis_peptide"]
    loops: list[Loop] = [
        ("nef_sequence", tags, sequence),
        ("nef_covalent_links", atom_tags(2), links),
    ]
    return Frame("nef_molecular_system", "", {}, loops[: 1 + bool(links)])


def _lists(
    kind: str,
    restraints: Restraints,
    ids: Sequence[int],
    tags: Sequence[str],
    rows: Sequence[Sequence[Sequence[object]]],
) -> Iterator[Frame]:
    """Restraints keep their ids. Where one repeats, as in a file's next list, a new list begins."""
    lists: list[dict[int, Sequence[Sequence[object]]]] = []
    for given, own in zip([*ids, *[0] * (len(rows) - len(ids))], rows):
        if not lists or given in lists[-1]:
            lists.append({})
        number = given or next(reversed(lists[-1]), 0) + 1
        while number in lists[-1]:
            number += 1
        lists[-1][number] = own
    for k, listed in enumerate(lists, 1):
        cells = [(number, *row) for number, own in listed.items() for row in own]
        loop = (
            f"nef_{kind}_restraint",
            ["index", "restraint_id", *tags],
            [(n, *row) for n, row in enumerate(cells, 1)],
        )
        yield Frame(
            f"nef_{kind}_restraint_list",
            f"_{SIMULATED}" * restraints.simulated + f"_{k}",
            _SQUARE_WELL,
            [loop],
        )


def _distances(restraints: Restraints, names: Wildcards) -> Iterator[Frame]:
    table = restraints.distances
    limits = zip(table["weight"], table["target"], *limits_of(restraints))
    rows = [
        [(*first[:4], *second[:4], weight, target, lower or "", upper) for first, second in pairs]
        for (weight, target, lower, upper), pairs in zip(limits, names.alternatives())
    ]
    ids = restraints.ids.tolist() if len(restraints.ids) == len(rows) else []
    return _lists("distance", restraints, ids, [*atom_tags(2), *_VALUES], rows)


def _dihedrals(restraints: Restraints, names: Wildcards) -> Iterator[Frame]:
    def cells(row: Records, combination: object) -> list[object]:
        atoms = (cell for atom in row["atoms"] for cell in names.mentions[atom][:4])
        lower, upper = float(row["lower"]), float(row["upper"])
        return [combination, *atoms, float(row["weight"]), (lower + upper) / 2, lower, upper]

    rows = [[cells(row, "")] for row in restraints.dihedrals]
    ids = restraints.dihedral_ids.tolist() if len(restraints.dihedral_ids) == len(rows) else []
    for _, group in groupby(restraints.dihedral_choices, lambda row: row["group"]):
        rows.append([cells(row, row["option"] + 1) for row in group])
    return _lists(
        "dihedral", restraints, ids, ["restraint_combination_id", *atom_tags(4), *_VALUES], rows
    )


def _rdcs(restraints: Restraints, names: Wildcards) -> Iterator[Frame]:
    tags = [
        "index",
        "restraint_id",
        *atom_tags(2),
        "weight",
        "target_value",
        "target_value_uncertainty",
    ]
    for medium in np.unique(restraints.rdcs["medium"]):
        own = restraints.rdcs[restraints.rdcs["medium"] == medium].tolist()
        rows = [
            (
                k,
                k,
                *(cell for atom in atoms for cell in names.mentions[atom][:4]),
                weight,
                value,
                error,
            )
            for k, (value, error, weight, _, _, atoms, _) in enumerate(own, 1)
        ]
        yield Frame(
            "nef_rdc_restraint_list",
            f"_{medium + 1}",
            {"potential_type": "parabolic"},
            [("nef_rdc_restraint", tags, rows)],
        )
