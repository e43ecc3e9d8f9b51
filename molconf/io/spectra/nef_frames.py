"""Shift lists and spectra as NEF frames, with all that their files said of them."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from molconf.experiment.experiment import Experiment
from molconf.experiment.mention import Mention, is_floating
from molconf.experiment.spectra import Atoms, Peak, PeakList, Shift
from molconf.experiment.wildcards import Wildcards
from molconf.io.text.frames import ATOM_TAGS, Frame, Loop, atom_tags, distinct_suffixes, loop_of

_ISOTOPES = {"H": 1, "C": 13, "N": 15, "P": 31, "F": 19}
_SHIFT_TAGS = (*ATOM_TAGS, "value", "value_uncertainty", "element", "isotope_number")
_AXIS_TAGS = ("dimension_id", "axis_unit", "axis_code", "spectrometer_frequency", "spectral_width")
_SHIFT_LIST = "nef_chemical_shift_list"


def spectrum_suffixes(experiment: Experiment) -> list[str]:
    """Return what follows nef_nmr_spectrum in the code of each spectrum's frame."""
    return distinct_suffixes(_name_of(one.name, one.source) for one in experiment.spectra)


def _name_of(name: str, source: str) -> str:
    return name or Path(source).name.split(".")[0]


def shift_frames(experiment: Experiment, names: Wildcards) -> list[Frame]:
    """NEF demands a list of shifts, even an empty one."""
    suffixes = distinct_suffixes(_name_of(one.name, one.source) for one in experiment.shift_lists)
    frames = []
    for listed, suffix in zip(experiment.shift_lists, suffixes):
        rows: dict[tuple[object, ...], dict[str, object]] = {}
        for shift in listed.shifts:
            for atom in _mentions(shift.atom, shift.atoms, names):
                rows.setdefault(atom[:4], _shift_row(experiment, shift, atom))
        loop = loop_of("nef_chemical_shift", _SHIFT_TAGS, list(rows.values()))
        frames.append(Frame(_SHIFT_LIST, suffix, dict(listed.tags), [loop]))
    return frames or [Frame(_SHIFT_LIST, "_none", {}, [("nef_chemical_shift", _SHIFT_TAGS, [])])]


def _mentions(stated: Mention, atoms: Atoms, names: Wildcards) -> list[Mention]:
    """NEF's names for matched atoms; else the file's own."""
    if not atoms:
        return [stated._replace(chain=stated.chain or "@-")]
    found: list[Mention] = []
    residue = names.restraints.molecule.residue_index
    for place in dict.fromkeys(residue[list(atoms)].tolist()):
        residue_atoms = [atom for atom in atoms if residue[atom] == place]
        whole = names.named(residue_atoms, is_floating(stated))
        found += [whole] if whole else [names.mentions[atom] for atom in residue_atoms]
    return found


def _shift_row(experiment: Experiment, shift: Shift, atom: Mention) -> dict[str, object]:
    element = str(experiment.molecule.element[shift.atoms[0]]) if shift.atoms else atom.name[:1]
    element = "H" if element in "QM" else element
    known = element if element in _ISOTOPES else ""
    cells = (*atom[:4], shift.value, shift.uncertainty, known, _ISOTOPES.get(element, ""))
    return dict(zip(_SHIFT_TAGS, cells)) | dict(shift.tags)


def spectrum_frames(
    experiment: Experiment, names: Wildcards, shift_lists: Sequence[Frame]
) -> Iterator[Frame]:
    """Give each spectrum a frame. One that names no shifts of its own gets the longest list."""
    sizes = [len(frame.loops[0][2]) for frame in shift_lists]
    for listed, suffix in zip(experiment.spectra, spectrum_suffixes(experiment)):
        count = max(len(listed.axes), *(len(peak.position) for peak in listed.peaks))
        list_number = listed.shift_list if listed.shift_list >= 0 else sizes.index(max(sizes))
        tags: dict[str, object] = {
            "num_dimensions": count,
            "chemical_shift_list": _SHIFT_LIST + shift_lists[list_number].suffix,
            "experiment_type": listed.experiment,
        }
        loops = [_dimensions(listed, count), _transfers(listed), _peaks(listed, count, names)]
        yield Frame("nef_nmr_spectrum", suffix, tags | dict(listed.tags), loops)


def _dimensions(listed: PeakList, count: int) -> Loop:
    rows: list[dict[str, object]] = [
        {"dimension_id": k + 1, "axis_unit": "ppm", "axis_code": "unknown"} for k in range(count)
    ]
    for row, axis in zip(rows, listed.axes):
        if axis.element:
            row["axis_code"] = f"{_ISOTOPES.get(axis.element, '')}{axis.element}"
        row |= {
            "spectrometer_frequency": axis.frequency,
            "spectral_width": axis.width,
            "value_first_point": axis.first,
            "folding": axis.folding,
            "absolute_peak_positions": axis.absolute,
            **{tag: value for tag, value in axis.tags if value},
        }
    return loop_of("nef_spectrum_dimension", _AXIS_TAGS, rows)


def _transfers(listed: PeakList) -> Loop:
    tags = ("dimension_1", "dimension_2", "transfer_type")
    rows = [
        dict(zip(tags, (first + 1, second + 1, kind))) | dict(more)
        for first, second, kind, more in listed.transfers
    ]
    return loop_of("nef_spectrum_dimension_transfer", tags, rows)


def _peaks(listed: PeakList, count: int, names: Wildcards) -> Loop:
    positions = [f"position_{k + 1}" for k in range(count)]
    atoms = atom_tags(count)
    ids = peak_ids(listed)
    rows = [
        {"peak_id": number, "volume": peak.volume, "height": peak.height}
        | dict(zip(positions, peak.position))
        | dict(zip(atoms, (cell for atom in label for cell in atom[:4])))
        | dict(peak.tags)
        for number, peak in zip(ids, listed.peaks)
        for label in _labels(peak, names) or [[]]
    ]
    # Other programs expect the uncertainties' columns, even when these are empty.
    sizes = ["volume", "volume_uncertainty", "height", "height_uncertainty"]
    places = [f"position{part}_{k + 1}" for k in range(count) for part in ("", "_uncertainty")]
    required = ["index", "peak_id", *sizes, *places, *atoms]
    return loop_of("nef_peak", required, [{"index": k, **row} for k, row in enumerate(rows, 1)])


def peak_ids(listed: PeakList) -> list[int]:
    """Return the peaks' ids, or their places from 1 if some ids repeat or are not positive."""
    ids = [peak.id for peak in listed.peaks]
    return ids if len(set(ids)) == len(ids) and min(ids) > 0 else list(range(1, len(ids) + 1))


def _labels(peak: Peak, names: Wildcards) -> list[list[Mention]]:
    found = []
    for label, assignment in zip(peak.labels, peak.assignments):
        stated = [one if isinstance(one, Mention) else Mention() for one in label]
        row = [
            _mentions(one, axis_atoms, names)[0] if axis_atoms else one
            for one, axis_atoms in zip(stated, assignment)
        ]
        if any(atom.name for atom in row):
            found.append(row)
    return found
