"""Write shifts and assigned peaks as NEF, linked to the restraints that they gave."""

from collections.abc import Sequence
from dataclasses import replace

from molconf.experiment.restraints import Restraints
from molconf.experiment.spectra import AssignedPeaks
from molconf.io.restraints.star.nef_writing import (
    SHIFT_TAGS,
    SIMULATED,
    Frame,
    Loop,
    atom_tags,
    write_nef,
)
from molconf.io.text.files import FilePath
from molconf.numerics.arrays import Records

_SHIFT_LIST = "nef_chemical_shift_list_1"
_CODES = {"H": "1H", "C": "13C", "N": "15N"}


def write_assigned(path: FilePath, restraints: Restraints, assigned: AssignedPeaks) -> None:
    molecule = restraints.molecule
    names = [
        (
            str(molecule.chain[atom]),
            str(molecule.resnum[atom]),
            str(molecule.resname[atom]),
            name.decode(),
        )
        for atom, name, _ in assigned.shifts.tolist()
    ]
    rows = [(*name, value, "") for name, value in zip(names, assigned.shifts["value"].tolist())]
    frames = [
        Frame("nef_chemical_shift_list", "_1", {}, [("nef_chemical_shift", SHIFT_TAGS, rows)])
    ]
    links, marker = [], f"_{SIMULATED}" * restraints.simulated
    for number, (_, elements, bonds) in enumerate(assigned.lists):
        peaks = assigned.peaks[assigned.peaks["list"] == number]
        tags = {
            "num_dimensions": len(elements),
            "chemical_shift_list": _SHIFT_LIST,
            "experiment_type": "NOESY",
        }
        loops = [*_axes(elements, bonds), _peaks(peaks, len(elements), [*names, ("",) * 4])]
        frames.append(Frame("nef_nmr_spectrum", suffix := f"{marker}_{number + 1}", tags, loops))
        links += [
            (f"nef_nmr_spectrum{suffix}", peak, f"nef_distance_restraint_list{marker}_1", row + 1)
            for peak, row in peaks[["id", "restraint"]].tolist()
            if row >= 0
        ]
    columns = ("nmr_spectrum_id", "peak_id", "restraint_list_id", "restraint_id")
    frames.append(
        Frame("nef_peak_restraint_links", "", {}, [("nef_peak_restraint_link", columns, links)])
    )
    write_nef(path, replace(restraints, ids=restraints.ids[:0]), frames)


def _axes(elements: Sequence[str], bonds: Sequence[tuple[int, int]]) -> list[Loop]:
    protons = [axis for axis, element in enumerate(elements, 1) if element == "H"]
    transfers = [(*protons, "through-space"), *((a + 1, b + 1, "onebond") for a, b in bonds)]
    axes = [(axis, "ppm", _CODES[element]) for axis, element in enumerate(elements, 1)]
    return [
        ("nef_spectrum_dimension", ("dimension_id", "axis_unit", "axis_code"), axes),
        (
            "nef_spectrum_dimension_transfer",
            ("dimension_1", "dimension_2", "transfer_type"),
            transfers,
        ),
    ]


def _peaks(peaks: Records, axes: int, names: Sequence[tuple[str, ...]]) -> Loop:
    tags = [
        "index",
        "peak_id",
        "volume",
        "height",
        *(f"position_{k + 1}" for k in range(axes)),
        *atom_tags(axes),
    ]
    rows = [
        (
            index,
            int(peak["id"]),
            float(peak["size"]),
            "",
            *peak["position"][:axes].tolist(),
            *(cell for row in peak["shifts"][:axes] for cell in names[row]),
        )
        for index, peak in enumerate(peaks, 1)
    ]
    return "nef_peak", tags, rows
