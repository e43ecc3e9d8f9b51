"""Peak lists in XML: TopSpin's peaklist.xml and ARIA's spectra."""

import re
from collections.abc import Iterator
from math import nan
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from molconf.chemistry.sequence import Chains
from molconf.experiment.mention import Mention
from molconf.experiment.spectra import Peak
from molconf.experiment.statements import Statements
from molconf.io.spectra.values import add_peaks, atom_name, read_intensity, read_position
from molconf.io.text.files import Text
from molconf.io.text.format import Format
from molconf.io.text.numbers import BadCell, is_whole

_ARIA_AXES = ("proton1", "proton2", "hetero1", "hetero2")


def _elements(text: Text, pattern: str) -> Iterator[tuple[int, Element]]:
    """Return those whose tag matches, with their lines.

    Entities are refused, as they can explode.
    """
    builder = TreeBuilder()
    parser = expat.ParserCreate()
    found = []

    def start(tag: str, attributes: dict[str, str]) -> None:
        element = builder.start(tag, attributes)
        if re.fullmatch(pattern, tag):
            found.append((parser.CurrentLineNumber, element))

    def refuse(*_: object) -> None:
        raise text.error(parser.CurrentLineNumber, "a peak list needs no entities. Remove them.")

    parser.StartElementHandler = start
    parser.EndElementHandler = builder.end
    parser.EntityDeclHandler = refuse
    try:
        parser.Parse(text.content, True)
    except expat.ExpatError as error:
        fault = f"this is not valid XML ({expat.ErrorString(error.code)}). Export it again."
        raise text.error(error.lineno, fault) from None
    return iter(found)


def _read_topspin(text: Text, _: Chains | None) -> Statements:
    file = Statements(text.source, "TopSpin")
    lists = dict[str, list[Peak]]()
    for line, element in _elements(text, r"Peak[2-4]D"):
        peaks = lists.setdefault(element.tag, [])
        cells = [element.get(f"F{k + 1}", "") for k in range(int(element.tag[4]))]
        try:
            height = read_intensity(element.get("intensity", ""), cells)
            peaks.append(Peak(len(peaks) + 1, line, read_position(cells), nan, height))
        except BadCell as fault:
            file.broken.append((line, str(fault)))
    for tag, peaks in lists.items():
        add_peaks(file, peaks, name=tag if len(lists) > 1 else "")
    return file


def _value(peak: Element, path: str) -> str:
    found = peak.find(path)
    return "" if found is None else found.get("value", "").strip()


def _aria_atom(peak: Element, axis: str) -> Mention | None:
    """Of an axis that has one assignment. The protons of a methyl stand together."""
    found = peak.findall(f"{axis}/assignment")
    if len(found) != 1 or not (atoms := found[0].findall("atom")):
        return None
    name = atoms[0].get("name", "")
    name = name if len(atoms) == 1 else name[:-1] + "%"
    return Mention(
        atoms[0].get("segid", "").strip(), atoms[0].get("residue", ""), "", atom_name(name)
    )


def _read_aria(text: Text, _: Chains | None) -> Statements:
    file = Statements(text.source, "ARIA")
    peaks = list[Peak]()
    found = list(_elements(text, "peak"))
    axes = [
        a
        for a in _ARIA_AXES
        if 2 * sum(bool(_value(p, f"{a}/shift")) for _, p in found) > len(found)
    ]
    for line, peak in found:
        cells = [_value(peak, f"{axis}/shift") for axis in axes]
        number = peak.get("number", "")
        try:
            volume, height = (
                read_intensity(_value(peak, tag), cells) for tag in ("volume", "intensity")
            )
            label = tuple(_aria_atom(peak, axis) for axis in axes)
            peak_id = int(number) if is_whole(number) else len(peaks) + 1
            peaks.append(
                Peak(
                    peak_id,
                    line,
                    read_position(cells),
                    volume,
                    height,
                    ((label,) if any(label) else ()),
                )
            )
        except BadCell as fault:
            file.broken.append((line, str(fault)))
    add_peaks(file, peaks if axes else [])
    return file


def _opens_with(text: Text, tag: str) -> bool:
    return (
        text.content.lstrip()[:1] == "<"
        and re.search(rf"<{tag}[\s>]", text.content[:2000]) is not None
    )


TOPSPIN = Format(
    "TopSpin peaks", "spectra", lambda text: _opens_with(text, "PeakList"), _read_topspin
)
ARIA = Format("ARIA peaks", "spectra", lambda text: _opens_with(text, "spectrum"), _read_aria)
