"""The shifts and peaks of NEF and NMR-STAR files."""

import re
from collections.abc import Callable, Sequence
from functools import partial
from math import nan

import numpy as np

from molconf.experiment.spectra import Peak, PeakList
from molconf.experiment.statements import Mention, Statements
from molconf.io.restraints.star.nef_writing import ATOM_TAGS
from molconf.io.restraints.star.nmrstar import Entries, entries_of, mention_in
from molconf.io.spectra.rows import add_shift, element_in
from molconf.io.text.files import Text
from molconf.io.text.star import Row, Star, grouped

_THROUGH_BONDS = r"(?i)^(?!.*(noe|roe|through.space)).*(hsqc|hmqc|tocsy|cosy|hnc|cbca|trosy)"


def add_spectra(text: Text, file: Statements) -> None:
    star = Star(text)
    if file.format == "NEF":
        _add_shifts(star, "_nef_chemical_shift", "value", _nef_atom, file)
        _add_nef_peaks(star, file)
    else:
        entries = entries_of(star)
        _add_shifts(star, "_atom_chem_shift", "val", partial(mention_in, entries), file)
        _add_star_peaks(star, entries, file)
    for reason in [reason for reason in file.skipped if re.search("peak|shift", reason)]:
        del file.skipped[reason]


def _nef_atom(row: Row, end: str = "") -> Mention:
    chain, resnum, resname, name = (row[tag + end] for tag in ATOM_TAGS)
    return Mention(chain, resnum, resname, name or "?")


def _add_shifts(
    star: Star, category: str, tag: str, atom: Callable[[Row], Mention], file: Statements
) -> None:
    """Of several lists, the longest comes first, and so decides."""
    for rows in sorted(star.loops(category), key=len, reverse=True):
        for row in rows:
            if row[tag]:
                add_shift(file, atom(row), row.line, row.number(tag))


def _peak_list(rows: Sequence[Row], peaks: list[Peak], elements: tuple[str, ...]) -> PeakList:
    frame = rows[0].frame
    kinds = (frame.get(f"experiment_{tag}", "") for tag in ("type", "name", "classification"))
    kind = " ".join(filter(None, kinds))
    name = frame.get("sf_framecode", "").removeprefix("nef_nmr_spectrum_")
    return PeakList(
        rows[0].text.source, name, peaks, elements, kind * bool(re.search(_THROUGH_BONDS, kind))
    )


def _sizes(groups: Sequence[Sequence[Row]]) -> list[float]:
    """Volumes or heights, whichever more peaks have."""
    columns = ([rows[0].number(tag) for rows in groups] for tag in ("volume", "height"))
    return max(columns, key=lambda sizes: np.count_nonzero(np.nan_to_num(sizes)))


def _id(text: str, default: int) -> int:
    return int(text) if re.fullmatch(r"\d{1,9}", text) else default


def _by_frame(star: Star, category: str) -> dict[str, list[Row]]:
    return {rows[0].frame.get("sf_framecode", ""): rows for rows in star.loops(category) if rows}


def _add_rows(
    file: Statements,
    rows: list[Row],
    key: str,
    atom: Callable[[Row, int], Mention],
    elements: tuple[str, ...],
) -> None:
    """A loop with a row for each assignment of each peak."""
    axes = [k for k in range(1, 16) if rows[0][f"position_{k}"]]
    groups, peaks = grouped(rows, key), list[Peak]()
    for own, size in zip(groups, _sizes(groups)):
        position = tuple(own[0].number(f"position_{k}") for k in axes)
        labels = tuple(
            tuple(m if (m := atom(row, k)).name.strip("?") else None for k in axes) for row in own
        )
        peaks.append(Peak(_id(own[0][key], len(peaks) + 1), own[0].line, position, size, labels))
    file.peak_lists.append(_peak_list(rows, peaks, elements))


def _add_nef_peaks(star: Star, file: Statements) -> None:
    axes = _by_frame(star, "_nef_spectrum_dimension")
    for frame, rows in _by_frame(star, "_nef_peak").items():
        elements = tuple(element_in(row["axis_code"]) for row in axes.get(frame, ()))
        _add_rows(file, rows, "peak_id", lambda row, k: _nef_atom(row, f"_{k}"), elements)


def _add_star_peaks(star: Star, entries: Entries, file: Statements) -> None:
    axes, by_row = _by_frame(star, "_spectral_dim"), _by_frame(star, "_peak_row_format")
    sizes = _by_frame(star, "_peak_general_char")
    named = _by_frame(star, "_assigned_peak_chem_shift")
    for frame, rows in (_by_frame(star, "_peak_char") | by_row).items():
        elements = tuple(
            element_in(row["atom_type"] or row["axis_code"]) for row in axes.get(frame, ())
        )
        if frame in by_row:
            _add_rows(file, rows, "id", partial(mention_in, entries), elements)
            continue
        size = {row["peak_id"]: row.number("intensity_val") for row in sizes.get(frame, ())}
        atoms = {
            (row["peak_id"], row["spectral_dim_id"]): mention_in(entries, row)
            for row in named.get(frame, ())
        }
        peaks = [
            Peak(
                _id(own[0]["peak_id"], k),
                own[0].line,
                tuple(row.number("chem_shift_val") for row in own),
                size.get(own[0]["peak_id"], nan),
                (tuple(atoms.get((row["peak_id"], row["spectral_dim_id"])) for row in own),),
            )
            for k, own in enumerate(
                grouped(sorted(rows, key=lambda row: row["spectral_dim_id"]), "peak_id"), 1
            )
        ]
        file.peak_lists.append(_peak_list(rows, peaks, elements))
