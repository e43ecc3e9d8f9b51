"""The report's plots."""

from typing import Any

import numpy as np
from scipy.spatial import KDTree

from molconf.chemistry.molecule import Molecule, heavy_atoms, residues_of, trace_atoms
from molconf.chemistry.ramachandran import FAVOURED, contours, outlier_level
from molconf.experiment.restraints import Restraints, contacts_of
from molconf.numerics.arrays import Floats
from molconf.report.figures import ACCENT, INK, WARM, axes, figure
from molconf.validation.findings import Findings, validation_of

_RANGES = {
    "within a residue": "#dfe3e8",
    "sequential": "#aab4bf",
    "medium range": "#67a9cf",
    "long range": ACCENT,
}


def plots(findings: Findings) -> dict[str, Any]:
    """Those that apply, by title."""
    drawn = {
        "Error along the sequence": _errors(findings),
        "Restraints along the sequence": _restraints(findings),
        "Peaks against the models, along the sequence": _peak_faults(findings),
        "Contact map": _contacts(findings),
        "Ramachandran plot": _ramachandran(findings),
        "RDCs": _rdcs(findings),
        "Distance violations": _violations(findings),
        "Convergence": _convergence(findings),
    }
    return {title: canvas for title, canvas in drawn.items() if canvas is not None}


def profiles_of(findings: Findings) -> dict[str, Floats]:
    """Values in Å for each residue, by title."""
    titles = {"rmsd": "RMSD from the reference", "spread": "Spread of the models"}
    found = {titles[name]: values for name, values in findings.by_residue().items()}
    return found | (
        {"Expected error": findings.residue_errors} if len(findings.residue_errors) else {}
    )


def _number_residues(axis: Any, molecule: Molecule, count: int) -> None:
    residues = residues_of(molecule)
    ticks = np.unique(np.linspace(0, len(residues) - 1, count).astype(int))
    axis.set_ticks(
        ticks, [f"{residues[k].chain} {residues[k].resnum}" for k in ticks], parse_math=False
    )


def _along_sequence(findings: Findings, label: str) -> tuple[Any, Any]:
    canvas = figure(9.6, 2.2)
    plot = axes(canvas, "", label, (0.06, 0.12, 0.88, 0.74))
    _number_residues(plot.xaxis, findings.molecule, 10)
    plot.set_xlim(-0.5, findings.molecule.residue_index[-1] + 0.5)
    return canvas, plot


def _errors(findings: Findings) -> Any:
    if not (profiles := profiles_of(findings)):
        return None
    canvas, plot = _along_sequence(findings, "Å")
    for (label, values), colour in zip(profiles.items(), (ACCENT, WARM, INK)):
        plot.plot(values, color=colour, linewidth=1.2, label=label)
    # Loose tails would flatten the core.
    every = np.concatenate(list(profiles.values()))
    plot.set_ylim(0, max(min(1.05 * np.nanmax(every), 6 * np.nanmedian(every)), 0.1))
    canvas.legend(frameon=False, fontsize=8, ncols=3, loc="upper center")
    return canvas


def _peak_faults(findings: Findings) -> Any:
    if not (scores := findings.details.get("peak_scores")):
        return None
    canvas, plot = _along_sequence(findings, "Peaks")
    for key, sign, colour, label in (
        ("unexplained_by_residue", 1, WARM, "unexplained"),
        ("missing_by_residue", -1, ACCENT, "expected within 3.5 Å, but missing"),
    ):
        edges = np.arange(len(scores[key]) + 1) - 0.5
        plot.stairs(sign * np.array(scores[key]), edges, fill=True, color=colour, label=label)
    plot.yaxis.set_major_formatter(lambda count, _: f"{abs(count):g}")
    canvas.legend(frameon=False, fontsize=8, ncols=2, loc="upper center")
    return canvas


def _measured(findings: Findings) -> Restraints | None:
    restraints = findings.restraints
    return (
        restraints
        if restraints and restraints.kind != "bounds" and len(restraints.distances)
        else None
    )


def _restraints(findings: Findings) -> Any:
    if (restraints := _measured(findings)) is None:
        return None
    canvas, plot = _along_sequence(findings, "Restraints")
    contacts, count = contacts_of(restraints), len(residues_of(findings.molecule))
    ranges, below = np.digitize(np.ptp(contacts, axis=1), [1, 2, 5]), np.zeros(count)
    for k, (label, colour) in enumerate(_RANGES.items()):
        above = below + np.bincount(contacts[ranges == k, : 1 + (k > 0)].ravel(), minlength=count)
        plot.stairs(
            above, np.arange(count + 1) - 0.5, baseline=below, fill=True, color=colour, label=label
        )
        below = above
    if (complete := validation_of(findings).completeness) is not None:
        percent = plot.twinx()
        percent.plot(complete, ".", color=WARM, markersize=3, label="completeness (%, right)")
        percent.set_ylim(0, 102)
        percent.spines["top"].set_visible(False)
        percent.tick_params(labelsize=8, colors=WARM)
    canvas.legend(frameon=False, fontsize=8, ncols=5, loc="upper center")
    return canvas


def _contacts(findings: Findings) -> Any:
    trace = np.flatnonzero(trace_atoms(findings.molecule))
    if (restraints := _measured(findings)) is None or not len(trace):
        return None
    canvas, count = figure(3.2, 3.0), len(residues_of(findings.molecule))
    plot = axes(canvas, "Above: restrained. Below: near in model 1", "", (0.17, 0.17, 0.77, 0.8))
    heavy = np.flatnonzero(heavy_atoms(findings.molecule))
    near = heavy[KDTree(findings.coordinates[0, heavy]).query_pairs(4.5, output_type="ndarray")]
    style = {
        "marker": "s",
        "linestyle": "",
        "markersize": max(165 / count, 0.8),
        "markeredgewidth": 0,
    }
    plot.plot(
        *np.unique(findings.molecule.residue_index[near], axis=0).T[::-1], color="#9aa3ad", **style
    )
    contacts = contacts_of(restraints)
    plot.plot(*np.unique(contacts, axis=0).T, color=ACCENT, **style)
    broken = validation_of(findings).violations > 0.5
    broken[findings.outliers] = True
    plot.plot(*contacts[broken].T, color=WARM, **style)
    plot.set(xlim=(-1, count), ylim=(-1, count))
    for axis in (plot.xaxis, plot.yaxis):
        _number_residues(axis, findings.molecule, 4)
    return canvas


def _rdcs(findings: Findings) -> Any:
    if findings.restraints is None or not (media := validation_of(findings).media):
        return None
    canvas = figure(3.2, 3.0)
    plot = axes(canvas, "Observed (Hz)", "Calculated (Hz)", (0.21, 0.17, 0.76, 0.79))
    for medium in media:
        label = f"medium {medium.medium + 1}: Q {medium.q.mean():.2f}"
        plot.plot(
            findings.restraints.rdcs["value"][medium.rows],
            medium.calculated.mean(0),
            ".",
            markersize=4,
            label=label,
        )
    plot.axline((0, 0), slope=1, color=INK, linewidth=0.6)
    plot.legend(frameon=False, fontsize=7, handletextpad=0)
    return canvas


def _violations(findings: Findings) -> Any:
    sizes = validation_of(findings).violations
    if not (sizes > 0.1).any():
        return None
    canvas = figure(3.2, 3.0)
    plot = axes(
        canvas, "Mean violation (Å)", f"Restraints (of {len(sizes):,})", (0.21, 0.17, 0.76, 0.79)
    )
    plot.stairs(
        *np.histogram(sizes[sizes > 0.01], 25, (0, max(0.3, sizes.max()))), fill=True, color=ACCENT
    )
    plot.locator_params("y", integer=True)
    return canvas


def _convergence(findings: Findings) -> Any:
    history = findings.history
    if len(history) < 2 or findings.restraints is None:
        return None
    canvas = figure(3.2, 3.0)
    if findings.restraints.kind == "bounds":
        plot = axes(canvas, "Solver iteration", "Objective (first = 1)", (0.21, 0.17, 0.76, 0.79))
        plot.plot(
            np.arange(1, len(history) + 1),
            history / (history[0] or 1.0),
            color=ACCENT,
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
    canvas, grid = figure(3.2, 3.0), np.arange(-179, 180, 2)
    plot = axes(canvas, "φ (°); shaded: favoured and allowed", "ψ (°)", (0.21, 0.17, 0.74, 0.79))
    levels = [outlier_level("general"), FAVOURED, 2]
    plot.contourf(grid, grid, contours()["general"].T, levels, colors=["#eef1f4", "#d3dae1"])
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
