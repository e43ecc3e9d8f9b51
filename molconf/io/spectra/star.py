"""The shifts and peaks of NEF and NMR-STAR 3 files, with all that is said of them."""

import re
from collections import defaultdict
from collections.abc import Callable, Collection, Mapping, Sequence
from functools import partial
from math import isnan, nan

from molconf._codes import Reason
from molconf._errors import InputError
from molconf.experiment.mention import Mention
from molconf.experiment.spectra import Axis, Peak, Tags
from molconf.experiment.statements import Statements
from molconf.io.restraints.star.nmrstar import Entries, entries_of, mention_in
from molconf.io.spectra import nmrview, sparky, values, xeasy
from molconf.io.text.files import Text
from molconf.io.text.frames import ATOM_TAGS
from molconf.io.text.numbers import BadCell, is_whole
from molconf.io.text.star import Row, Star, grouped

_FRAME_TAGS = ("sf_category", "sf_framecode", "num_dimensions", "chemical_shift_list")
_MODELLED = re.compile(
    rf"index|ordinal|peak_id|volume|height|value|value_uncertainty|position_\d+|({'|'.join(ATOM_TAGS)})(_\d+)?"
)
_AXIS_TAGS = (
    "dimension_id",
    "axis_unit",
    "axis_code",
    "spectrometer_frequency",
    "spectral_width",
    "value_first_point",
    "folding",
    "absolute_peak_positions",
)
_FOLDING = {"aliased": "circular", "folded": "mirror", "not observed": "none"}
_FREE_TEXT = re.compile(r"_Spectral_peak_list\.Text_data\s++;")


def add_spectra(text: Text, file: Statements) -> None:
    """Add them to what has been read of the same file."""
    star = Star(text)
    if file.format == "NEF":
        _add_shifts(star, "_nef_chemical_shift", ("value", "value_uncertainty"), _nef_atom, file)
        _add_nef_peaks(star, file)
    else:
        entries = entries_of(star)
        _add_shifts(
            star, "_atom_chem_shift", ("val", "val_err"), partial(mention_in, entries), file
        )
        _add_star_peaks(star, entries, file)
        _add_free_text(text, _by_frame(star, "_spectral_dim"), file)


def _nef_atom(row: Row, end: int | None = None) -> Mention:
    chain, resnum, resname, name = (
        row[tag if end is None else f"{tag}_{end}"] for tag in ATOM_TAGS
    )
    converted = re.fullmatch(r"[HCN][A-Z]\d?[ab][*%]?", name)
    return Mention(chain, resnum, resname, values.atom_name(name) if converted else name or "?")


def _other_tags(cells: Mapping[str, str], known: Collection[str] = ()) -> Tags:
    return tuple(
        (tag, value)
        for tag, value in cells.items()
        if tag not in known and not _MODELLED.fullmatch(tag)
    )


def _add_shifts(
    star: Star,
    category: str,
    tags: tuple[str, str],
    atom: Callable[[Row], Mention],
    file: Statements,
) -> None:
    is_nef = file.format == "NEF"
    for rows in filter(None, star.loops(category)):
        shifts = []
        frame = rows[0].frame
        for row in rows:
            try:
                more = _other_tags(row) if is_nef else ()
                shifts.append(
                    values.read_shift(
                        atom(row),
                        row.line,
                        row[tags[0]] or ".",
                        row[tags[1]],
                        row["ambiguity_code"],
                        tags=more,
                    )
                )
            except BadCell as fault:
                file.broken.append((row.line, str(fault)))
        name = frame.get("sf_framecode", "").removeprefix("nef_chemical_shift_list_")
        values.add_shifts(file, shifts, name, _other_tags(frame, _FRAME_TAGS) if is_nef else ())


def _by_frame(star: Star, category: str) -> dict[str, list[Row]]:
    return {rows[0].frame.get("sf_framecode", ""): rows for rows in star.loops(category) if rows}


def _number(text: str, default: int) -> int:
    return int(text) if is_whole(text) else default


def _peaks_by_row(
    file: Statements,
    rows: list[Row],
    key: str,
    atom: Callable[[Row, int], Mention],
    scales: Sequence[float] = (),
) -> list[Peak]:
    """From a loop with a row for each assignment of each peak. `scales` turn positions into ppm."""
    axes = [k for k in range(1, 16) if any(row[f"position_{k}"] for row in rows[:20])]
    peaks: list[Peak] = []
    for group_rows in grouped(rows, key):
        first = group_rows[0]
        cells = [first[f"position_{k}"] for k in axes]
        try:
            if any(scale != 1 for scale in scales):
                cells = [f"{first.number(f'position_{k}') * s:.6f}" for k, s in zip(axes, scales)]
            at = values.read_position(cells)
            volume, height = (
                values.read_intensity(first[tag], cells) for tag in ("volume", "height")
            )
        except BadCell as fault:
            file.broken.append((first.line, str(fault)))
            continue
        labels = (
            tuple(m if (m := atom(row, k)).name.strip("?") else None for k in axes)
            for row in group_rows
        )
        more = _other_tags(first) if file.format == "NEF" else ()
        peaks.append(
            Peak(
                _number(first[key], len(peaks) + 1),
                first.line,
                at,
                volume,
                height,
                tuple(filter(any, labels)),
                more,
            )
        )
    return peaks


def _in_ppm(row: Row) -> float:
    """Return the size of an axis's unit; NaN if it is no shift."""
    unit = row["axis_unit"].lower() or "ppm"
    return {"ppm": 1.0, "hz": 1 / (row.number("spectrometer_frequency") or nan)}.get(unit, nan)


def _nef_axis(row: Row) -> Axis:
    return Axis(
        values.element_in(row["axis_code"]),
        row.number("spectral_width") * _in_ppm(row),
        row.number("value_first_point") * _in_ppm(row),
        row["folding"].lower(),
        row.number("spectrometer_frequency"),
        {"true": True, "false": False}.get(row["absolute_peak_positions"].lower()),
        (("axis_code", row["axis_code"]), *_other_tags(row, _AXIS_TAGS)),
    )


def _add_nef_peaks(star: Star, file: Statements) -> None:
    dimensions = _by_frame(star, "_nef_spectrum_dimension")
    transfers = _by_frame(star, "_nef_spectrum_dimension_transfer")
    ends = ("dimension_1", "dimension_2")
    for code, rows in _by_frame(star, "_nef_peak").items():
        axes = sorted(dimensions.get(code, ()), key=lambda row: _number(row["dimension_id"], 0))
        if any(map(isnan, scales := list(map(_in_ppm, axes)))):
            file.set_aside[Reason("unreadable", "peaks on axes that are not in ppm or Hz")] += len(
                grouped(rows, "peak_id")
            )
            continue
        frame = rows[0].frame
        values.add_peaks(
            file,
            _peaks_by_row(file, rows, "peak_id", _nef_atom, scales),
            list(map(_nef_axis, axes)),
            code.removeprefix("nef_nmr_spectrum_"),
            transfers=tuple(
                (
                    *(_number(row[end], 1) - 1 for end in ends),
                    row["transfer_type"],
                    _other_tags(row, (*ends, "transfer_type")),
                )
                for row in transfers.get(code, ())
            ),
            experiment=frame.get("experiment_type", ""),
            shift_list_name=frame.get("chemical_shift_list", "").removeprefix(
                "nef_chemical_shift_list_"
            ),
            tags=_other_tags(frame, (*_FRAME_TAGS, "experiment_type")),
        )


def _star_axis(row: Row) -> Axis:
    """A sweep width counts only with its unit, which old entries leave out."""
    frequency = row.number("spectrometer_frequency")
    scale = {"ppm": 1.0, "hz": 1 / (frequency or nan)}.get(row["sweep_width_units"].lower(), nan)
    return Axis(
        values.element_in(row["atom_type"] or row["axis_code"]),
        row.number("sweep_width") * scale if not isnan(scale) else nan,
        row.number("value_first_point") * scale if not isnan(scale) else nan,
        _FOLDING.get(row["under_sampling_type"].lower(), ""),
        frequency,
    )


def _add_star_peaks(star: Star, entries: Entries, file: Statements) -> None:
    dimensions = _by_frame(star, "_spectral_dim")
    by_row = _by_frame(star, "_peak_row_format")
    sizes, named = (
        _by_frame(star, name) for name in ("_peak_general_char", "_assigned_peak_chem_shift")
    )
    for code, rows in (_by_frame(star, "_peak_char") | by_row).items():
        if code in by_row:
            peaks = _peaks_by_row(file, rows, "id", partial(mention_in, entries))
        else:
            peaks = _peaks_by_axis(file, rows, sizes.get(code, []), named.get(code, []), entries)
        frame = rows[0].frame
        values.add_peaks(
            file,
            peaks,
            list(map(_star_axis, dimensions.get(code, ()))),
            code,
            experiment=frame.get("experiment_name", "") or frame.get("experiment_type", ""),
            shift_list_name=frame.get("assigned_chem_shift_list_label", "").lstrip("$"),
        )


def _peaks_by_axis(
    file: Statements, rows: list[Row], sizes: list[Row], named: list[Row], entries: Entries
) -> list[Peak]:
    """From the loops that have a row for each axis of each peak."""
    intensities = {
        (row["peak_id"], "height" in row["measurement_method"].lower()): row["intensity_val"]
        for row in sizes
    }
    # Several assignments of a peak are told apart by their set, or else by their order.
    sets: dict[str, dict[str | int, dict[str, Mention]]] = defaultdict(lambda: defaultdict(dict))
    for row in named:
        if (atom := mention_in(entries, row)).name != "?":
            peak_sets = sets[row["peak_id"]]
            axis = row["spectral_dim_id"]
            peak_sets[row["set_id"] or sum(axis in one for one in peak_sets.values())][axis] = atom
    groups = grouped(sorted(rows, key=lambda row: row["spectral_dim_id"]), "peak_id")
    axes = max(set(widths := list(map(len, groups))), key=widths.count)
    peaks = list[Peak]()
    for group in groups:
        key = group[0]["peak_id"]
        cells = [row["chem_shift_val"] for row in group]
        try:
            at = values.read_position([*cells, *[""] * axes][:axes])
            volume, height = (
                values.read_intensity(intensities.get((key, k), ""), cells) for k in (False, True)
            )
        except BadCell as fault:
            file.broken.append((group[0].line, str(fault)))
            continue
        first = next(iter(sets[key].values()), {})
        labels = tuple(
            tuple((first | one).get(row["spectral_dim_id"]) for row in group[:axes])
            for one in sets[key].values()
        )
        peaks.append(Peak(_number(key, len(peaks) + 1), group[0].line, at, volume, height, labels))
    return peaks


def _add_free_text(text: Text, dimensions: Mapping[str, list[Row]], file: Statements) -> None:
    """Older entries hold a peak list as it was uploaded."""
    for found in _FREE_TEXT.finditer(text.content):
        end = text.content.find("\n;", found.end())
        opening = text.content[text.content.rfind("save_", 0, found.start()) : found.start()]
        name = opening.split()[0].removeprefix("save_") if opening else ""
        body = text.content[found.end() : end].strip("\n")
        if not body.strip() or name in (listed.name for listed in file.peak_lists):
            continue
        above = text.line_at(text.content.index(body[:50], found.end())) - 1
        inner = Text(body, text.source)
        read = None
        try:
            formats = (
                one for one in (xeasy.PEAKS, nmrview.PEAKS, sparky.PEAKS) if one.recognises(inner)
            )
            inner_format = next(formats, sparky.PEAKS if sparky.is_bare_list(inner) else None)
            read = inner_format and inner_format.read(inner, None)
        except InputError:
            pass
        if not read or len(read.broken) > sum(len(listed.peaks) for listed in read.peak_lists):
            file.set_aside[
                Reason("unreadable", "lines of a peak list in no format that molconf knows")
            ] += body.count("\n") + 1
            continue
        kind = re.search(r"\.Experiment_name[ \t]+(.*)", opening)
        for listed in read.peak_lists:
            peaks = tuple(peak._replace(line=peak.line + above) for peak in listed.peaks)
            experiment = kind[1].strip("'\" .") if kind else ""
            file.peak_lists.append(
                listed._replace(
                    name=f"{name} {listed.name}".strip(),
                    peaks=peaks,
                    text="\n" * above + listed.text,
                    experiment=experiment,
                    axes=_with_elements(listed.axes, dimensions.get(name, ())),
                )
            )
        file.set_aside += read.set_aside
        file.broken += [(line + above, why) for line, why in read.broken]


def _with_elements(axes: Sequence[Axis], dimensions: Sequence[Row]) -> tuple[Axis, ...]:
    """An uploaded list may order its axes otherwise, so only one heavy element carries over."""
    heavy = {_star_axis(row).element for row in dimensions} - {"H"}
    element = heavy.pop() if len(heavy) == 1 else ""
    return tuple(axis._replace(element=axis.element or element) for axis in axes)
