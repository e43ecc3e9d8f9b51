"""The HTML report, and the short card that a notebook shows."""

import base64
import io
import re
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any

from molconf.chemistry.molecule import residues_of
from molconf.experiment.experiment import accounts_of
from molconf.report import tables
from molconf.report.colouring import colouring_of
from molconf.report.paper import paper_table
from molconf.report.picture import picture
from molconf.report.plots import plots, profiles_of
from molconf.report.scene import scene_of
from molconf.validation.findings import Findings, doubts_about
from molconf.validation.peak_rows import COLUMNS, peak_rows

_MOST_ROWS = 5_000
_VIEWER = "https://cdn.jsdelivr.net/npm/3dmol@2.5.5/build/3Dmol-min.js"
_OF_SIMULATION = (
    "simulate",
    "false_pairs",
    "model",
    "chains",
    "atoms",
    "ligands",
    "water",
    "cutoff",
    "keep",
    "noise",
)
_OF_FILES = ("offset", "rdcs", "links", "copies", "symmetry", "time_limit")


def _text(name: str) -> str:
    return files("molconf.report").joinpath(name).read_text("utf-8")


@cache
def _template(name: str) -> Any:
    import jinja2

    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    return environment.from_string(_text(name))


def _address(content: bytes, kind: str) -> str:
    return f"data:image/{kind};base64,{base64.b64encode(content).decode()}"


def _still(findings: Findings) -> str:
    buffer = io.BytesIO()
    picture(findings).save(buffer, "png", compress_level=3)
    return _address(buffer.getvalue(), "png")


def card(findings: Findings) -> str:
    """Return the summary as HTML, for a notebook."""
    summary = findings.summary()
    return _template("card.html").render(summary=summary, headline=tables.headline(summary))


def _title(findings: Findings) -> str:
    """Return the first file's name, without its folder."""
    first, _, more = findings.source.partition(", ")
    return Path(first).name + (" and other files" if more else "")


def _options_used(findings: Findings) -> dict[str, Any]:
    restraints = findings.restraints
    dense = restraints is not None and restraints.kind == "bounds"
    idle: tuple[str, ...] = _OF_FILES if dense else ()
    if not (
        restraints and restraints.simulated and accounts_of(restraints)[0]["format"] == "structure"
    ):
        idle += _OF_SIMULATION
    return {
        name: value
        for name, value in findings.options.items()
        if name not in idle and value not in (None, (), {})
    }


def page(findings: Findings, viewer_script: str | None) -> str:
    """Return the whole report. `viewer_script` is the text of 3Dmol.js, if it is to be embedded."""
    summary = findings.summary()
    profile = profiles_of(findings)
    doubts = [doubt.as_note() for doubt in doubts_about(findings)]
    return _template("page.html").render(
        title=_title(findings),
        summary=summary,
        notes=[note for note in summary["notes"] if note not in doubts],
        headline=tables.headline(summary)[1:],
        sections=paper_table(summary),
        lists={k: v for k, v in tables.lists(summary).items() if k != tables.UNEXPLAINED},
        most_rows=_MOST_ROWS,
        profile=list(profile),
        residues=zip(residues_of(findings.molecule)[:_MOST_ROWS], *profile.values()),
        picture=_still(findings),
        legend=colouring_of(findings).legend,
        plots={title: _address(svg.encode(), "svg+xml") for title, svg in plots(findings).items()},
        scene=scene_of(findings),
        script=_text("viewer.js"),
        peaks=peak_rows(findings),
        peak_columns=COLUMNS,
        peak_script=_text("peaks.js"),
        viewer_address=_VIEWER,
        viewer_script=viewer_script
        and re.sub("<(/script|!--)", r"\\x3C\1", viewer_script, flags=re.I),
        options=_options_used(findings),
        versions=findings.versions,
    )
