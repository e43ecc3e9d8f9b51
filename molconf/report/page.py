"""The HTML report, and the short card that a notebook shows."""

import base64
import io
import re
from collections.abc import Mapping
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any

from molconf.chemistry.molecule import residues_of
from molconf.experiment.experiment import accounts_of, sources_of
from molconf.report import tables
from molconf.report.chart import NARROW, WIDE
from molconf.report.colouring import colouring_of
from molconf.report.listings import listings_of
from molconf.report.paper import paper_table
from molconf.report.picture import picture
from molconf.report.plots import plots
from molconf.report.scene import scene_of
from molconf.validation.findings import Findings, doubts_about

VIEWER = {
    "address": "https://cdn.jsdelivr.net/npm/3dmol@2.5.5/build/3Dmol-min.js",
    "integrity": "sha384-OsczYbldvrHgslr9fFp/i4GiLSeuw9l+QIlv99ITw8soOwXcoGeflFMLg+CU/X1d",
}
_SCRIPTS = ("choice", "search", "saving", "tables", "plots", "loading", "viewer", "main")
_MOST_ITEMS = 5_000
_IN_LISTINGS = (tables.UNEXPLAINED, "Worst distance violations")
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
_OF_FILES = ("offset", "rdcs", "links", "copies", "symmetry", "time_limit", "helix_bias")
# By the label of a row of the summary.
_WHAT_IS_GOOD = {
    "Peak scores": "DP runs from 0, for a chain without a fold, to 1. Over 0.7 is good, and under"
    " 0.58 is bad.",
    "Error": "Under 1 Å is good. Over 1.7 Å, the data leave the fold open.",
    "Precision": "Under 1 Å on the backbone is well defined. Precise models may still be wrong.",
    "Violations": "A final structure has none over 0.5 Å.",
    "Dihedrals": "A final structure has hardly any over 5°.",
    "RDCs 1": "A Q under 0.3 is good. Only RDCs that were not used are a check.",
    "Geometry": "Bonds within 0.02 Å, no clash and no inverted centre are good.",
    "Quality": "Over 90% favoured, under 1% outliers and a clashscore under 10 are good.",
    "Complete": "Half or more is usual for a well-assigned protein.",
    "Built": "A loop with an expected error under 1.5 Å is more than a guess.",
    "Pose 1": "A pose with over 55% of the weight stands out. A DockQ over 0.23 is acceptable.",
}


def _text(name: str) -> str:
    return files("molconf.report").joinpath("web", name).read_text("utf-8")


@cache
def _template(name: str) -> Any:
    import jinja2

    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    return environment.from_string(_text(name))


def _still(findings: Findings) -> str:
    buffer = io.BytesIO()
    picture(findings).save(buffer, "png", compress_level=3)
    return f"data:image/png;base64,{base64.b64encode(buffer.getvalue()).decode()}"


def card(findings: Findings) -> str:
    """Return the summary as HTML, for a notebook."""
    summary = findings.summary()
    return _template("card.html").render(summary=summary, headline=tables.headline(summary))


def _options_used(findings: Findings) -> dict[str, Any]:
    restraints = findings.restraints
    dense = restraints is not None and restraints.kind == "bounds"
    idle: tuple[str, ...] = _OF_FILES if dense else ()
    accounts = accounts_of(restraints) if restraints and restraints.simulated else []
    if not (accounts and accounts[0]["format"] == "structure"):
        idle += _OF_SIMULATION
    return {
        name: value
        for name, value in findings.options.items()
        if name not in idle and value not in (None, (), {})
    }


def _folders_in(findings: Findings, summary: Mapping[str, Any]) -> re.Pattern[str]:
    """Return a pattern for the folders of the inputs, which a report should not give away."""
    described = (*summary.get("inputs", ()), *summary.get("peak_scores", {}).get("ranking", ()))
    paths = [
        *findings.source.split(", "),
        *sources_of(findings.restraints),
        *(one["source"] for one in (*described, *filter(None, [summary.get("start")]))),
        *summary.get("deposition", {}).get("files", ()),
        summary.get("reference", ""),
    ]
    folders = {path.removesuffix(Path(path).name) for path in paths if Path(path).name} - {""}
    return re.compile("|".join(map(re.escape, sorted(folders, key=len, reverse=True))) or "$^")


def _without(folders: re.Pattern[str], value: Any) -> Any:
    if isinstance(value, str):
        return folders.sub("", value)
    if isinstance(value, Mapping):
        return {_without(folders, key): _without(folders, item) for key, item in value.items()}
    return [_without(folders, item) for item in value] if isinstance(value, list | tuple) else value


def _residue_names(findings: Findings) -> list[dict[str, str]]:
    return [
        {"chain": r.chain, "resnum": r.resnum, "resname": r.resname, "label": str(r)}
        | {"letter": r.template.letter if r.template else ""}
        for r in residues_of(findings.molecule)
    ]


def page(findings: Findings, viewer_script: str | None) -> str:
    """Return the whole report. `viewer_script` is the text of 3Dmol.js, if it is to be embedded."""
    summary = findings.summary()
    doubts = [doubt.as_note() for doubt in doubts_about(findings)]
    first, _, more = findings.source.partition(", ")
    words = {
        "title": Path(first).name + (" and other files" if more else ""),
        "summary": {
            k: summary[k] for k in ("verdict", "source", "rmsd", "reference") if k in summary
        },
        "notes": [note for note in summary["notes"] if note not in doubts],
        "headline": tables.headline(summary)[1:],
        "sections": paper_table(summary),
        "lists": {k: v for k, v in tables.lists(summary).items() if k not in _IN_LISTINGS},
        "options": _options_used(findings),
    }
    charts = plots(findings)
    return _template("page.html").render(
        **_without(_folders_in(findings, summary), words),
        is_docked=findings.docked is not None,
        good=_WHAT_IS_GOOD,
        most_items=_MOST_ITEMS,
        picture=_still(findings),
        legend=colouring_of(findings).legend,
        plots={
            title: [chart.svg(), *[chart.svg(NARROW)] * (chart.size == WIDE)]
            for title, chart in charts.items()
        },
        data={
            "residues": _residue_names(findings),
            "tables": [listing.as_data() for listing in listings_of(findings)],
            "plots": [chart.links() for chart in charts.values()],
            "scene": scene_of(findings),
            "viewer": VIEWER,
        },
        style=_text("page.css"),
        scripts="\n".join(_text(f"{name}.js") for name in _SCRIPTS),
        viewer_script=viewer_script
        and re.sub("<(/script|!--)", r"\\x3C\1", viewer_script, flags=re.I),
        versions=findings.versions,
    )
