"""The report's plots."""

from typing import Any

import numpy as np

from molconf.chemistry.molecule import residues_of
from molconf.report.figures import ACCENT, WARM, axes, figure
from molconf.validation.findings import Findings, validation_of


def plots(findings: Findings) -> dict[str, Any]:
    """Those that apply, by title."""
    drawn = {
        "By residue": _by_residue(findings),
        "Distance violations": _violations(findings),
        "Convergence": _convergence(findings),
        "Ramachandran plot": _ramachandran(findings),
    }
    return {title: canvas for title, canvas in drawn.items() if canvas is not None}


def _by_residue(findings: Findings) -> Any:
    if findings.comparison is None and len(findings.coordinates) == 1:
        return None
    residues = residues_of(findings.molecule)
    canvas = figure(9.6, 2.3)
    plot = axes(canvas, "Residue", "Å", (0.06, 0.21, 0.92, 0.74))
    for (label, values), colour in zip(findings.by_residue().items(), (ACCENT, WARM)):
        plot.plot(
            values,
            color=colour,
            linewidth=1.2,
            label={"rmsd": "RMSD from the reference", "spread": "Spread of the models"}[label],
        )
    ticks = np.unique(np.linspace(0, len(residues) - 1, 10).astype(int))
    plot.set_xticks(
        ticks, [f"{residues[k].chain} {residues[k].resnum}" for k in ticks], parse_math=False
    )
    plot.set_ylim(0)
    plot.legend(frameon=False, fontsize=8)
    return canvas


def _violations(findings: Findings) -> Any:
    sizes = validation_of(findings).violations
    if not len(sizes):
        return None
    canvas = figure(3.2, 2.7)
    plot = axes(
        canvas, "Mean violation (Å)", f"Restraints (of {len(sizes):,})", (0.21, 0.17, 0.76, 0.79)
    )
    counts, edges = np.histogram(sizes[sizes > 0.01], 25, (0, max(0.3, sizes.max())))
    plot.stairs(counts, edges, fill=True, color=ACCENT)
    return canvas


def _convergence(findings: Findings) -> Any:
    history = findings.history
    if not len(history) or findings.restraints is None:
        return None
    canvas = figure(3.2, 2.7)
    if findings.restraints.kind == "bounds":
        plot = axes(canvas, "Solver iteration", "Objective (first = 1)", (0.21, 0.17, 0.76, 0.79))
        plot.plot(
            np.arange(1, len(history) + 1),
            history / (history[0] or 1.0),
            ".-",
            color=ACCENT,
            markersize=3,
        )
        plot.set_ylim(0, 1.05)
        plot.locator_params("x", integer=True)
    else:
        plot = axes(canvas, "Attempts, best first (blue: kept)", "Energy", (0.21, 0.17, 0.76, 0.79))
        kept = len(findings.coordinates)
        plot.scatter(
            np.arange(1, len(history) + 1),
            np.sort(history),
            10,
            [ACCENT] * kept + [WARM] * (len(history) - kept),
        )
    return canvas


def _ramachandran(findings: Findings) -> Any:
    angles = validation_of(findings).phi_psi
    if not len(angles):
        return None
    canvas = figure(3.2, 2.7)
    plot = axes(canvas, "φ (°)", "ψ (°)", (0.21, 0.17, 0.68, 0.79))
    plot.plot(
        *angles.T,
        ".",
        color=ACCENT,
        markersize=4 if len(angles) < 500 else 1.5,
        alpha=0.6,
        markeredgewidth=0,
    )
    plot.set(xlim=(-180, 180), ylim=(-180, 180), xticks=(-180, 0, 180), yticks=(-180, 0, 180))
    plot.grid(linewidth=0.4)
    return canvas
