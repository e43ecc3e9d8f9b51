"""The shifts, spectra and accounts of a saved run, as JSON; and their migration from version 2."""

import json
from typing import Any

import numpy as np

from molconf.chemistry.molecule import Molecule
from molconf.experiment.experiment import Account, Experiment
from molconf.experiment.matching.shifts import resonance_named
from molconf.experiment.mention import Mention
from molconf.experiment.spectra import (
    FATES,
    PEAK,
    SHIFT,
    AssignedPeaks,
    Axis,
    Peak,
    PeakList,
    Shift,
    ShiftList,
)
from molconf.experiment.statements import RestraintList
from molconf.numerics.arrays import Records, records

_FIELDS = ("shift_lists", "spectra", "lists", "inputs")
# Version 3, spelt out so that a change to a class cannot change the format unnoticed.
_KINDS: dict[str, tuple[Any, str]] = {
    "mention": (Mention, "chain resnum resname name centroid"),
    "shift": (Shift, "atom line value uncertainty number tags atoms"),
    "shift list": (ShiftList, "source name shifts tags"),
    "peak": (Peak, "id line position volume height labels tags assignments"),
    "axis": (Axis, "element width first folding frequency absolute tags"),
    "peak list": (
        PeakList,
        "source name format peaks axes transfers experiment shift_list shift_list_name tags",
    ),
    "restraint list": (RestraintList, "source name first_line last_line tags"),
    "account": (Account, "source format used skipped broken"),
}
# Version 4 added these. They follow the others, and only if one of them is not at its default.
_ADDED = {"shift": "ambiguity stated", "shift list": "text", "peak list": "text label_columns"}
_NAMES = {kind: name for name, (kind, _) in _KINDS.items()}


def spectra_as_json(experiment: Experiment) -> str:
    """Return what an experiment holds beyond its restraints."""

    def plain(value: Any) -> Any:
        if name := _NAMES.get(type(value)):
            keys = _KINDS[name][1].split()
            added = _ADDED.get(name, "").split()
            if any(getattr(value, key) for key in added):
                keys += added
            return {f"@{name}": [plain(getattr(value, key)) for key in keys]}
        if isinstance(value, tuple | list):
            return [plain(item) for item in value]
        return value.item() if isinstance(value, np.generic) else value

    return json.dumps({name: plain(getattr(experiment, name)) for name in _FIELDS})


def spectra_from_json(text: bytes) -> dict[str, Any]:
    """Return those fields of an `Experiment`."""

    def built(value: Any) -> Any:
        if isinstance(value, dict) and (key := next(iter(value), "")).startswith("@"):
            kind, fields = _KINDS[key[1:]]
            keys = f"{fields} {_ADDED.get(key[1:], '')}".split()
            return kind(**dict(zip(keys, map(built, value[key]))))
        return tuple(map(built, value)) if isinstance(value, list) else value

    return {name: built(value) for name, value in json.loads(text).items()}


def migrate_peaks(old: AssignedPeaks, molecule: Molecule) -> tuple[AssignedPeaks, dict[str, Any]]:
    """Version 2 kept only its table of peaks, so the spectra are made from that."""
    peaks = _widened(old.peaks, PEAK, probability=np.nan)
    peaks["fate"] = np.where(peaks["shifts"].max(1) >= 0, 0, FATES.index("unexplained"))
    shifts = tuple(
        Shift(mention, 0, value, atoms=atoms)
        for atom, name, value in old.shifts.tolist()
        for mention, atoms in [resonance_named(molecule, atom, name.decode())]
    )
    spectra = []
    for number, (title, elements, bonds) in enumerate(old.lists):
        protons = [axis for axis, element in enumerate(elements) if element == "H"]
        transfers = (
            (protons[0], protons[1], "through-space", ()),
            *((proton, heavy, "onebond", ()) for proton, heavy in bonds),
        )
        list_peaks = tuple(
            _peak(row, len(elements), shifts) for row in peaks[peaks["list"] == number]
        )
        axes = tuple(map(Axis, elements))
        spectra.append(PeakList(title, str(number + 1), "", list_peaks, axes, transfers, "NOESY"))
    table = _widened(old.shifts, SHIFT, confidence=np.nan)
    return AssignedPeaks(old.lists, peaks, table, tuple(range(len(spectra)))), {
        "shift_lists": (ShiftList("", "1", shifts),),
        "spectra": tuple(spectra),
    }


def _widened(table: Records, dtype: np.dtype, **more: float) -> Records:
    return records(
        dtype, len(table), **{name: table[name] for name in table.dtype.names or ()}, **more
    )


def _peak(row: Records, axes: int, shifts: tuple[Shift, ...]) -> Peak:
    position = tuple(row["position"][:axes].tolist())
    peak = Peak(int(row["id"]), int(row["line"]), position, float(row["size"]))
    axis_shifts = [shifts[k] if k >= 0 else None for k in row["shifts"][:axes]]
    if not any(axis_shifts):
        return peak
    return peak._replace(
        labels=(tuple(shift and shift.atom for shift in axis_shifts),),
        assignments=(tuple(shift.atoms if shift else () for shift in axis_shifts),),
    )
