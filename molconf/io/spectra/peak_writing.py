"""Write assigned peak lists for the programs that they came from."""

import re
from collections.abc import Callable, Iterator
from math import isnan
from pathlib import Path

import gemmi

from molconf.experiment.experiment import Experiment
from molconf.experiment.spectra import Atoms, Peak, PeakList
from molconf.experiment.wildcards import Wildcards
from molconf.io.outputs.plan import current_plan, write_text
from molconf.io.spectra.nef_frames import peak_ids, spectrum_suffixes

_SIGNATURE = "# Assigned by molconf"


def write_peak_lists(folder: Path, experiment: Experiment, places: tuple[int, ...]) -> list[Path]:
    """Those of the spectra at `places` that came from Sparky, XEASY or NMRView."""
    names, suffixes, written = _Names(experiment), spectrum_suffixes(experiment), []
    for place in places:
        listed, stem = experiment.spectra[place], re.sub(r"[^\w.-]", "_", suffixes[place][1:])
        for suffix, lines_of in _WRITERS.get(listed.format, {}).items():
            written.append(current_plan().unnamed(folder / f"{stem}{suffix}"))
            write_text(written[-1], "\n".join([*lines_of(listed, names), ""]))
    return written


class _Names:
    """A number and a name for each resonance. A .prot file's own numbers are kept."""

    def __init__(self, experiment: Experiment) -> None:
        self._wildcards = Wildcards(experiment, "%")
        self._chains = len(set(experiment.molecule.chain.tolist())) > 1
        lists = sorted(experiment.shift_lists, key=lambda own: len(own.shifts))
        self.shifts = {s.atoms: s for own in lists for s in own.shifts if s.atoms}
        numbers = [shift.number for shift in self.shifts.values() if shift.number]
        kept = len(set(numbers)) == len(numbers)
        self.numbers = {
            atoms: (shift.number if kept else 0) or spare
            for spare, (atoms, shift) in enumerate(self.shifts.items(), max(numbers, default=0) + 1)
        }

    def parts(self, atoms: Atoms) -> tuple[str, str, str, str]:
        """The chain if there are several, the residue's letter and number, and the atom."""
        first, shift = self._wildcards.mentions[atoms[0]], self.shifts.get(atoms)
        name = (shift.atom if shift else self._wildcards.named(atoms, False) or first).name
        known = gemmi.find_tabulated_residue(first.resname)
        letter = (known.one_letter_code.upper().strip() if known else "") or "X"
        return first.chain * self._chains, letter, first.resnum, name

    def number(self, atoms: Atoms) -> int:
        holding = (number for own, number in self.numbers.items() if atoms and atoms[0] in own)
        return self.numbers.get(atoms) or next(holding, 0)


def _assignment(peak: Peak) -> tuple[Atoms, ...]:
    return peak.assignments[0] if peak.assignments else ((),) * len(peak.position)


def _size(value: float) -> str:
    return "0" if isnan(value) else f"{value:.6g}"


def _sparky(listed: PeakList, names: _Names) -> Iterator[str]:
    count = len(listed.peaks[0].position)
    sizes = {
        title: column
        for title, column in (("Volume", "volume"), ("Data Height", "height"))
        if any(not isnan(getattr(peak, column)) for peak in listed.peaks)
    }
    titles = [*(f"w{k + 1}" for k in range(count)), *sizes]
    yield f"{'Assignment':>40}" + "".join(f"{title:>14}" for title in titles)
    yield _SIGNATURE
    for peak in listed.peaks:
        ends = ("".join(names.parts(atoms)[1:]) if atoms else "?" for atoms in _assignment(peak))
        cells = [f"{at:.3f}" for at in peak.position]
        cells += [_size(getattr(peak, column)) for column in sizes.values()]
        yield f"{'-'.join(ends):>40}" + "".join(f"{cell:>14}" for cell in cells)


def _xeasy(listed: PeakList, names: _Names) -> Iterator[str]:
    yield f"# Number of dimensions {len(listed.axes)}"
    yield from (f"#INAME {k} {label}" for k, label in enumerate(_axis_labels(listed), 1))
    yield _SIGNATURE
    for number, peak, size in zip(peak_ids(listed), listed.peaks, listed.intensities):
        position = " ".join(f"{at:8.3f}" for at in peak.position)
        atoms = " ".join(f"{names.number(atoms):5d}" for atoms in _assignment(peak))
        yield f"{number:6d} {position} 1 U {size:12.4e} 0.00e+00 {'e' if size else '-'} 0 {atoms}"


def _xeasy_shifts(_: PeakList, names: _Names) -> Iterator[str]:
    yield _SIGNATURE
    for atoms, shift in names.shifts.items():
        chain, _letter, resnum, name = names.parts(atoms)
        error = 0.0 if isnan(shift.uncertainty) else shift.uncertainty
        yield f"{names.numbers[atoms]:6d} {shift.value:8.3f} {error:6.3f} {name:<5} {chain}{resnum}"


def _axis_labels(listed: PeakList) -> list[str]:
    return [f"{axis.element}{k}" for k, axis in enumerate(listed.axes, 1)]


def _nmrview(listed: PeakList, names: _Names) -> Iterator[str]:
    labels, fields = _axis_labels(listed), [axis.frequency for axis in listed.axes]
    yield "label dataset sw sf"
    yield " ".join(labels)
    yield "{assigned by molconf}"
    yield " ".join(_size(axis.width * axis.frequency) for axis in listed.axes)
    yield " ".join(map(_size, fields))
    columns = (f"{label}.{column}" for label in labels for column in "LPWBEJU")
    yield " ".join([*columns, "vol", "int", "stat", "comment", "flag0"])
    for peak in listed.peaks:
        cells = [str(peak.id)]
        for at, atoms in zip(peak.position, _assignment(peak)):
            chain, _, resnum, name = names.parts(atoms) if atoms else ("", "", "", "")
            label = f"{chain}{':' * bool(chain)}{resnum}.{name}" * bool(atoms)
            cells.append(f"{{{label}}} {at:.5f} 0.05 0.05 ++ {{0.0}} {{}}")
        yield " ".join([*cells, _size(peak.volume), _size(peak.height), "0 {} 0"])


_WRITERS: dict[str, dict[str, Callable[[PeakList, _Names], Iterator[str]]]] = {
    "Sparky": {".list": _sparky},
    "XEASY": {".peaks": _xeasy, ".prot": _xeasy_shifts},
    "NMRView": {".xpk": _nmrview},
}
