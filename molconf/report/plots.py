"""The report's plots."""

from itertools import cycle, pairwise

import numpy as np
from scipy.spatial import KDTree

from molconf.chemistry.molecule import Molecule, heavy_atoms, residues_of, trace_atoms
from molconf.chemistry.ramachandran import FAVOURED, contours, outlier_level
from molconf.chemistry.sequence import follows
from molconf.experiment.restraints import Restraints, contacts_of
from molconf.numerics.arrays import Floats
from molconf.report.chart import SQUARE, WIDE, Axis, Chart, axis_around, numeric_axis
from molconf.report.figures import ACCENT, INK, WARM
from molconf.validation.findings import Findings, validation_of

_RANGES = {
    "within a residue": "#dfe3e8",
    "sequential": "#aab4bf",
    "medium range": "#67a9cf",
    "long range": ACCENT,
}
_LOOSE_TAILS = 6.0  # times the median; on an even scale such values would hide the core
_ROOT_TICKS = (0, 0.1, 0.25, 0.5, 1, 2, 5, 10, 20, 50, 100)
_MOST_NAMED = 2_000  # points of the Ramachandran plot, in whole models
_MEDIA = (ACCENT, WARM, "#1a7f37", "#ef8a47", INK)


def plots(findings: Findings) -> dict[str, Chart]:
    """Return the plots that apply, by title."""
    drawn = {
        "Error along the sequence": _errors(findings),
        "Restraints along the sequence": _restraints(findings),
        "NOE completeness along the sequence": _completeness(findings),
        "Peaks against the models, along the sequence": _peak_faults(findings),
        "Contact map": _contacts(findings),
        "Ramachandran plot": _ramachandran(findings),
        "RDCs": _rdcs(findings),
        "Distance violations": _violations(findings),
        "Convergence": _convergence(findings),
    }
    return {title: chart for title, chart in drawn.items() if chart}


def profiles_of(findings: Findings) -> dict[str, Floats]:
    """Values in Å for each residue, by title."""
    titles = {"rmsd": "RMSD from the reference, all atoms", "spread": "Spread, all atoms"}
    found = {titles[name]: values for name, values in findings.by_residue().items()}
    return found | (
        {"Expected error, backbone": findings.residue_errors}
        if len(findings.residue_errors)
        else {}
    )


def _residue_axis(molecule: Molecule, count: int, label: str = "") -> Axis:
    residues = residues_of(molecule)
    places = np.linspace(0, len(residues) - 1, count).astype(int).tolist()
    ticks = {place: f"{residues[place].chain} {residues[place].resnum}" for place in places}
    return Axis(-0.5, len(residues) - 0.5, ticks, label)


def _along_sequence(findings: Findings, y: Axis) -> tuple[Chart, Floats]:
    """Return an empty chart, and each residue's place in it."""
    x = _residue_axis(findings.molecule, 10)
    return Chart(WIDE, x, y, residue_axes=1), np.arange(x.high)


def _errors(findings: Findings) -> Chart | None:
    if not (profiles := profiles_of(findings)):
        return None
    every = np.concatenate(list(profiles.values()))
    top = max(0.1, 1.05 * np.nanmax(every))
    y = numeric_axis(0, top, "Å")
    power = 1.0
    if top > _LOOSE_TAILS * np.nanmedian(every):
        power = 0.5
        ticks = {
            tick**power: f"{tick:g}" for tick in _ROOT_TICKS if tick == 0 or top / 50 < tick <= top
        }
        y = Axis(0, top**power, ticks, "Å, on a square-root scale")
    chart, places = _along_sequence(findings, y)
    gaps = [
        place
        for place, (a, b) in enumerate(pairwise(residues_of(findings.molecule)), 1)
        if a.chain != b.chain or not follows(a.resnum, b.resnum)
    ]
    for (label, values), colour in zip(profiles.items(), (ACCENT, WARM, INK)):
        broken = (np.insert(row, gaps, np.nan) for row in (places, values**power))
        chart.line(next(broken), next(broken), colour, label)
    chart.values = profiles
    return chart


def _peak_faults(findings: Findings) -> Chart | None:
    if not (scores := findings.details.get("peak_scores")):
        return None
    unexplained, missing = (np.array(scores[f"{k}_by_residue"]) for k in ("unexplained", "missing"))
    y = numeric_axis(-missing.max(), unexplained.max(), "Peaks", whole=True)
    unsigned = y._replace(ticks={count: f"{abs(count):g}" for count in y.ticks})
    chart, places = _along_sequence(findings, unsigned)
    chart.bars(places, 1, 0, unexplained, WARM, "no candidate within 5 Å")
    chart.bars(places, 1, 0, -missing, ACCENT, "expected within 3.5 Å, but missing")
    chart.values = {"no candidate within 5 Å": unexplained, "missing": missing}
    return chart


def _measured(findings: Findings) -> Restraints | None:
    restraints = findings.restraints
    return (
        restraints
        if restraints and restraints.kind != "bounds" and len(restraints.distances)
        else None
    )


def _restraints(findings: Findings) -> Chart | None:
    if (restraints := _measured(findings)) is None:
        return None
    contacts = contacts_of(restraints)
    count = len(residues_of(findings.molecule))
    ranges = np.digitize(np.ptp(contacts, axis=1), [1, 2, 5])
    stacks = [np.zeros(count)]
    for k in range(len(_RANGES)):
        ends = contacts[ranges == k, : 1 + (k > 0)].ravel()
        stacks.append(stacks[-1] + np.bincount(ends, minlength=count))
    y = numeric_axis(0, stacks[-1].max(), "Restraints", whole=True)
    chart, places = _along_sequence(findings, y)
    for (label, colour), below, above in zip(_RANGES.items(), stacks, stacks[1:]):
        chart.bars(places, 1, below, above, colour, label)
        chart.values[label] = above - below
    return chart


def _completeness(findings: Findings) -> Chart | None:
    if not _measured(findings) or (complete := validation_of(findings).completeness) is None:
        return None
    chart, places = _along_sequence(findings, numeric_axis(0, 100, "%"))
    chart.bars(places, 1, 0, np.nan_to_num(complete), _RANGES["medium range"])
    chart.values = {"% restrained": complete.round()}
    return chart


def _contacts(findings: Findings) -> Chart | None:
    molecule = findings.molecule
    if (restraints := _measured(findings)) is None or not trace_atoms(molecule).any():
        return None
    x = _residue_axis(molecule, 4, "Above: restrained. Below: near in model 1")
    chart = Chart(SQUARE, x, x._replace(label=""), residue_axes=2)
    size = np.clip(260 / x.high, 1.5, 12)
    heavy = np.flatnonzero(heavy_atoms(molecule))
    near = heavy[KDTree(findings.coordinates[0, heavy]).query_pairs(4.5, output_type="ndarray")]
    broken = validation_of(findings).violations > 0.5
    broken[findings.outliers] = True
    contacts = contacts_of(restraints)
    for pairs, colour in (
        (molecule.residue_index[near][:, ::-1], "#9aa3ad"),
        (contacts, ACCENT),
        (contacts[broken], WARM),
    ):
        chart.dots(pairs[:, 0], pairs[:, 1], colour, size)
    return chart


def _rdcs(findings: Findings) -> Chart | None:
    if findings.restraints is None or not (media := validation_of(findings).media):
        return None
    observed = findings.restraints.rdcs["value"]
    calculated = [medium.calculated.mean(0) for medium in media]
    x = axis_around(np.concatenate([observed, *calculated]), "Observed (Hz)")
    chart = Chart(SQUARE, x, x._replace(label="Calculated (Hz)"))
    chart.line(x[:2], x[:2], _RANGES["sequential"])
    for medium, values, colour in zip(media, calculated, cycle(_MEDIA)):
        label = f"{medium.medium + 1}: Q {medium.q.mean():.2f}"
        chart.dots(observed[medium.rows], values, colour, 4, label)
        atoms = findings.restraints.rdcs["atoms"][medium.rows, 0]
        chart.name_points(observed[medium.rows], values, findings.molecule.residue_index[atoms])
    return chart


def _violations(findings: Findings) -> Chart | None:
    sizes = validation_of(findings).violations
    if not (sizes > 0.1).any():
        return None
    counts, edges = np.histogram(sizes[sizes > 0.01], 25, (0, max(0.3, sizes.max())))
    y = numeric_axis(0, counts.max(), f"Restraints (of {len(sizes):,})", whole=True)
    chart = Chart(SQUARE, numeric_axis(0, edges[-1], "Mean violation (Å)"), y)
    chart.bars(edges[1:] - edges[1] / 2, edges[1], 0, counts, ACCENT)
    return chart


def _convergence(findings: Findings) -> Chart | None:
    history = findings.history
    if len(history) < 2 or findings.restraints is None:
        return None
    numbers = np.arange(1, len(history) + 1)
    if findings.restraints.kind == "bounds":
        x = numeric_axis(1, len(history), "Solver iteration", whole=True)
        chart = Chart(SQUARE, x, numeric_axis(0, 1.05, "Objective (first = 1)"))
        chart.line(numbers, history / (history[0] or 1.0), ACCENT)
        return chart
    x = numeric_axis(0, len(history) + 1, "Attempts, best first (blue: kept)", whole=True)
    chart = Chart(SQUARE, x, axis_around(history, "Energy"))
    energies = np.sort(history)
    kept = numbers <= len(findings.coordinates)
    chart.dots(numbers[kept], energies[kept], ACCENT, 5)
    chart.dots(numbers[~kept], energies[~kept], WARM, 5)
    return chart


def _ramachandran(findings: Findings) -> Chart | None:
    angles = validation_of(findings).phi_psi
    if not len(angles):
        return None
    ticks = {float(angle): str(angle) for angle in range(-180, 181, 90)}
    phi = Axis(-180, 180, ticks, "φ (°); shaded: favoured and allowed")
    chart = Chart(SQUARE, phi, phi._replace(label="ψ (°)"))
    for level, colour in ((outlier_level("general"), "#eef1f4"), (FAVOURED, "#d3dae1")):
        # Each 2° column of the table is shaded from where it passes the level to where it ends.
        column, edge = np.nonzero(np.diff(contours()["general"] > level, prepend=0, append=0))
        chart.bars(2.0 * column[::2] - 179, 2, 2 * edge[::2] - 180, 2 * edge[1::2] - 180, colour)
    chart.dots(angles[:, 0], angles[:, 1], ACCENT, 4 if len(angles) < 500 else 1.5)
    residues = validation_of(findings).phi_psi_residues
    named = slice(max(_MOST_NAMED // len(residues), 1) * len(residues))
    chart.name_points(angles[named, 0], angles[named, 1], np.resize(residues, len(angles))[named])
    return chart
