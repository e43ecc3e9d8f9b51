"""A summary's figures as labelled rows, for the terminal, the notebook and the report alike."""

from collections.abc import Mapping
from typing import Any

from molconf._errors import plural

Rows = list[tuple[str, str]]
Summary = Mapping[str, Any]


def _angstroms(value: float | None, digits: int = 2) -> str:
    return "–" if value is None else f"{value:.{digits}f} Å"


def headline(summary: Summary) -> Rows:
    size = ", ".join(plural(summary[f"{noun}s"], noun) for noun in ("atom", "residue", "model"))
    rows = [("Molecule", size), *restraint_rows(summary), *_run_rows(summary), *rmsd_rows(summary)]
    if "radius" in summary:
        rows.append(("Radius", _angstroms(summary["radius"], 3)))
    if spread := summary.get("precision"):
        backbone, heavy = _angstroms(spread["backbone"]), _angstroms(spread["heavy_atoms"])
        core = plural(spread["ordered_residues"], "ordered residue")
        rows.append(("Precision", f"{backbone} backbone, {heavy} heavy atoms, over {core}"))
    if (broken := summary.get("violations")) and broken["rms"] is not None:
        count, largest = broken["over_0.5"], _angstroms(broken["largest"])
        rows.append(("Violations", f"{count:.1f} over 0.5 Å a model; largest {largest}"))
    if twisted := summary.get("dihedral_violations"):
        count, angle = twisted["over_5"], twisted["largest"]
        rows.append(("Dihedrals", f"{count:.1f} violated by over 5° a model; largest {angle:.1f}°"))
    if (geometry := summary["geometry"])["bond_rmsd"] is not None:
        bonds = f"bonds within {_angstroms(geometry['bond_rmsd'], 3)}"
        faults = "{clashes:.3g} clashes, {inverted_centres:.3g} inverted centres".format(**geometry)
        rows.append(("Geometry", f"{bonds}, {faults}"))
    return rows


def _run_rows(summary: Summary) -> Rows:
    if "method" not in summary:
        return []
    parts = [summary["method"], f"seed {summary['seed']}"]
    parts += [f"best of {summary['attempts']}"] * (summary["attempts"] > summary["models"])
    parts += [f"{summary['seconds']:.1f} s"] + ["NOT CONVERGED"] * (not summary["converged"])
    return [("Run", ", ".join(parts))]


def restraint_rows(summary: Summary) -> Rows:
    rows = []
    if counts := summary.get("restraints"):
        used = [
            plural(counts[f"{noun}s"], noun)
            for noun in ("distance", "dihedral")
            if counts[f"{noun}s"]
        ]
        left = f"; {sum(counts['skipped'].values()):,} skipped, {counts['unmatched']:,} unmatched"
        rows.append(
            ("Restraints", ", ".join(used) + (" (simulated)" if summary["simulated"] else left))
        )
        if counts["skipped"]:
            rows.append(
                (
                    "Skipped",
                    ", ".join(f"{count:,} {why}" for why, count in counts["skipped"].items()),
                )
            )
    return rows


def rmsd_rows(summary: Summary) -> Rows:
    if "rmsd" not in summary:
        return []
    parts = [f"{_angstroms(summary['rmsd'])} over {plural(summary['paired_atoms'], 'atom')}"]
    labels = {"backbone_rmsd": "backbone", "unrefined_rmsd": "before refinement"}
    parts += [
        f"{_angstroms(summary[key])} {label}" for key, label in labels.items() if key in summary
    ]
    rows = [("RMSD", "; ".join(parts))]
    if "core_rmsd" in summary:
        core = _angstroms(summary["core_rmsd"])
        rows.append(("Core RMSD", f"{core} between the means, over ordered residues"))
    return rows


def sections(summary: Summary) -> dict[str, Rows]:
    """The table of a structure paper. Counts of faults are means over the models."""
    found: dict[str, Rows] = {}
    if counts := summary.get("restraints"):
        labels = {
            "distances": "Distances",
            "intraresidue": "within a residue",
            "sequential": "sequential",
            "medium_range": "medium range (2–4 apart)",
            "long_range": "long range (5 or more)",
            "interchain": "between chains",
            "ambiguous": "ambiguous between residues",
            "hydrogen_bonds": "for hydrogen bonds",
            "dihedrals": "Dihedrals",
            "unmatched": "Matching no atom",
        }
        found["Restraints"] = [(label, f"{counts[key]:,}") for key, label in labels.items()]
        found["Restraints"] += [
            (f"Skipped: {why}", f"{count:,}") for why, count in counts["skipped"].items()
        ]
    for key, title, unit in (
        ("violations", "Distance violations", " Å"),
        ("dihedral_violations", "Dihedral violations", "°"),
    ):
        if (figures := summary.get(key)) and figures["rms"] is not None:
            found[title] = [
                (f"Over {name[5:]}{unit}, a model", f"{value:.1f}")
                for name, value in figures.items()
                if name.startswith("over_")
            ]
            found[title] += [
                ("Root mean square", f"{figures['rms']:.3f}{unit}"),
                ("Largest", f"{figures['largest']:.2f}{unit}"),
            ]
    if spread := summary.get("precision"):
        found["Precision (RMSD from the mean)"] = [
            (
                "Ordered residues",
                ", ".join(spread["ordered_ranges"][:12])
                + " …" * (len(spread["ordered_ranges"]) > 12),
            ),
            ("Backbone", _angstroms(spread["backbone"])),
            ("Heavy atoms", _angstroms(spread["heavy_atoms"])),
        ]
    geometry = summary["geometry"]
    if geometry["bond_rmsd"] is not None:
        found["Geometry of heavy atoms"] = [
            ("Bonds, RMS from ideal", _angstroms(geometry["bond_rmsd"], 3)),
            (
                "Angles, RMS from ideal",
                "–" if geometry["angle_rmsd"] is None else f"{geometry['angle_rmsd']:.1f}°",
            ),
            ("Clashes under 2.2 Å, a model", f"{geometry['clashes']:.1f}"),
            (
                "Inverted centres, a model",
                f"{geometry['inverted_centres']:.1f} of {geometry['chiral_centres']:,}",
            ),
        ]
    return found


def lists(summary: Summary) -> dict[str, list[str]]:
    """Whatever the summary names one by one."""
    found = {
        title: [
            f"{row['mean']:.2f}{unit} on average, up to {row['largest']:.2f}: {row['restraint']}"
            for row in summary.get(key, {}).get("worst", ())
        ]
        for key, title, unit in (
            ("violations", "Worst distance violations", " Å"),
            ("dihedral_violations", "Worst dihedral violations", "°"),
        )
    }
    found["Restraints judged false"] = summary.get("outliers", [])
    found["Restraints that match no atom"] = summary.get("unmatched", [])
    found["Parts that can flip or hinge"] = [
        f"{', '.join(part['residues'][:6])}: {plural(part['atoms'], 'atom')} can {part['motion']}"
        f" by {part['shift']:.1f} Å (χ² {part['cost']:+.1f})"
        for part in summary.get("alternatives", ())
    ]
    found["Atoms with too few restraints"] = summary.get("loose_atoms", [])
    found["Clashes"] = summary["geometry"]["clashing"]
    found["Inverted centres"] = summary["geometry"]["inverted"]
    return {title: items for title, items in found.items() if items}


def as_text(summary: Summary) -> str:
    lines = [summary["source"], *(f"  {label:<11} {value}" for label, value in headline(summary))]
    return "\n".join(lines + [f"Note: {note}" for note in summary["notes"]])
