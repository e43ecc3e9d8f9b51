"""The HTML report, and the short card that a notebook shows."""

import base64
import re
from functools import cache
from importlib.resources import files
from typing import Any

from molconf.chemistry.molecule import residues_of
from molconf.report import tables
from molconf.report.colouring import colouring_of
from molconf.report.figures import png
from molconf.report.picture import picture
from molconf.report.plots import plots
from molconf.report.view import view
from molconf.validation.findings import Findings

_MOST_ROWS = 5_000


@cache
def _template(name: str) -> Any:
    import jinja2

    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    return environment.from_string(files(__package__).joinpath(name).read_text("utf-8"))


def _address(canvas: Any) -> str:
    return "data:image/png;base64," + base64.b64encode(png(canvas)).decode()


def card(findings: Findings) -> str:
    summary = findings.summary()
    return _template("card.html").render(summary=summary, headline=tables.headline(summary))


def page(findings: Findings, viewer_script: str | None) -> str:
    summary, profile = findings.summary(), findings.by_residue()
    residues = (
        [] if not profile else zip(residues_of(findings.molecule)[:_MOST_ROWS], *profile.values())
    )
    return _template("page.html").render(
        summary=summary,
        headline=tables.headline(summary),
        sections=tables.sections(summary),
        lists=tables.lists(summary),
        most_rows=_MOST_ROWS,
        profile=list(profile),
        residues=residues,
        picture=_address(picture(findings)),
        legend=colouring_of(findings).legend,
        plots={title: _address(canvas) for title, canvas in plots(findings).items()},
        viewer=view(findings, "auto", True, "100%", 440).write_html(),
        viewer_script=viewer_script
        and re.sub("<(/script|!--)", r"\\x3C\1", viewer_script, flags=re.I),
        options=findings.options,
        versions=findings.versions,
    )
