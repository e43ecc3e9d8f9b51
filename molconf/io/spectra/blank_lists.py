"""Peak lists without labels, for saved runs of version 3, which lack their files' text."""

from collections.abc import Iterator
from math import isnan

from molconf.experiment.spectra import PeakList
from molconf.io.spectra.nef_frames import peak_ids

_NMRVIEW_COLUMNS = "LPWBEJU"  # of each axis; the label comes first


def with_blank_text(listed: PeakList) -> PeakList:
    """Return the list with a `text` in its program's format, and each peak's line in that."""
    axes = range(len(listed.axes))
    lines_of, columns = {
        "Sparky": (_sparky, [0]),
        "XEASY": (_xeasy, []),
        "NMRView": (_nmrview, [1 + len(_NMRVIEW_COLUMNS) * axis for axis in axes]),
    }[listed.format]
    lines = list(lines_of(listed))
    numbered = enumerate(listed.peaks, len(lines) - len(listed.peaks) + 1)
    peaks = tuple(peak._replace(line=line) for line, peak in numbered)
    return listed._replace(peaks=peaks, text="\n".join(lines), label_columns=tuple(columns))


def _size(value: float) -> str:
    return "0" if isnan(value) else f"{value:.6g}"


def _axis_labels(listed: PeakList) -> list[str]:
    return [f"{axis.element}{k}" for k, axis in enumerate(listed.axes, 1)]


def _sparky(listed: PeakList) -> Iterator[str]:
    count = len(listed.peaks[0].position)
    sizes = {
        title: column
        for title, column in (("Volume", "volume"), ("Data Height", "height"))
        if any(not isnan(getattr(peak, column)) for peak in listed.peaks)
    }
    titles = [*(f"w{k + 1}" for k in range(count)), *sizes]
    yield f"{'Assignment':>40}" + "".join(f"{title:>14}" for title in titles)
    for peak in listed.peaks:
        cells = [f"{at:.3f}" for at in peak.position]
        cells += [_size(getattr(peak, column)) for column in sizes.values()]
        yield f"{'?':>40}" + "".join(f"{cell:>14}" for cell in cells)


def _xeasy(listed: PeakList) -> Iterator[str]:
    yield f"# Number of dimensions {len(listed.axes)}"
    yield from (f"#INAME {k} {label}" for k, label in enumerate(_axis_labels(listed), 1))
    for number, peak, size in zip(peak_ids(listed), listed.peaks, listed.intensities):
        position = " ".join(f"{at:8.3f}" for at in peak.position)
        yield f"{number:6d} {position} 1 U {size:12.4e} 0.00e+00 {'e' if size else '-'} 0"


def _nmrview(listed: PeakList) -> Iterator[str]:
    labels = _axis_labels(listed)
    yield "label dataset sw sf"
    yield " ".join(labels)
    yield "{}"
    yield " ".join(_size(axis.width * axis.frequency) for axis in listed.axes)
    yield " ".join(_size(axis.frequency) for axis in listed.axes)
    columns = (f"{label}.{column}" for label in labels for column in _NMRVIEW_COLUMNS)
    yield " ".join([*columns, "vol", "int", "stat", "comment", "flag0"])
    for peak in listed.peaks:
        cells = [f"{{}} {at:.5f} 0.05 0.05 ++ {{0.0}} {{}}" for at in peak.position]
        yield " ".join([str(peak.id - 1), *cells, _size(peak.volume), _size(peak.height), "0 {} 0"])
