"""The table of statistics that a structure paper needs."""

from molconf.experiment.kinds import KINDS
from molconf.report.tables import Rows, Summary, angstroms

_QUALITY = {
    "favoured": "Ramachandran favoured (%) *",
    "phi_psi_outliers": "Ramachandran outliers (%) *",
    "overlaps": "Clashscore *",
    "cbeta_outliers": "Cβ outliers *",
    "rotamer_outliers": "Rare rotamers (%), by molconf's own contours",
    "completeness": "Completeness of NOEs at 4 Å (%)",
}


def paper_table(summary: Summary) -> dict[str, Rows]:
    """Counts of faults are means over the models."""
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
            **{kind.name: f"{kind.noun[0].upper()}{kind.noun[1:]}s" for kind in KINDS},
            "unmatched": "Matching no atom",
        }
        found["Restraints"] = [
            (label, f"{counts[key]:,}")
            for key, label in labels.items()
            if counts[key] or key in ("long_range", "dihedrals")
        ]
        found["Restraints"] += [
            (f"Skipped: {why}", f"{count:,}") for why, count in counts["skipped"].items()
        ]
    for key, title, unit in (
        ("violations", "Distance violations", " Å"),
        ("dihedral_violations", "Dihedral violations", "°"),
    ):
        if (figures := summary.get(key)) and figures["rms"] is not None:
            found[title] = [
                (f"Over {name[5:]}{unit} per model", f"{value:.1f}")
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
                + (" …" if len(spread["ordered_ranges"]) > 12 else ""),
            ),
            ("Backbone", angstroms(spread["backbone"])),
            ("Heavy atoms", angstroms(spread["heavy_atoms"])),
        ]
    geometry = summary["geometry"]
    if geometry["bond_rmsd"] is not None:
        found["Geometry of heavy atoms"] = [
            ("Bonds, RMS from ideal", angstroms(geometry["bond_rmsd"], 3)),
            (
                "Angles, RMS from ideal",
                "–" if geometry["angle_rmsd"] is None else f"{geometry['angle_rmsd']:.1f}°",
            ),
            ("Clashes under 2.2 Å per model", f"{geometry['clashes']:.1f}"),
            (
                "Inverted centres per model",
                f"{geometry['inverted_centres']:.1f} of {geometry['chiral_centres']:,}",
            ),
        ]
    if "expected_error" in summary:
        found["Accuracy"] = [
            ("Expected error of the ordered core", angstroms(summary["expected_error"]))
        ]
    if media := summary.get("rdcs"):
        forms = ("Q", "{q:.2f}"), ("Da", "{magnitude:.1f} Hz"), ("rhombicity", "{rhombicity:.2f}")
        found["RDCs"] = [
            (f"Medium {medium['medium']}, {label}", form.format(**medium))
            for medium in media
            for label, form in forms
        ]
    scopes = {"the ordered": summary["quality"], "all": summary["quality"]["all_residues"]}
    for scope, quality in scopes.items():
        rows = [
            (label, f"{quality[k]:.1f}")
            for k, label in _QUALITY.items()
            if quality.get(k) is not None
        ]
        if rows:
            found[f"Quality of {scope} residues (* approximates MolProbity)"] = rows
    return found
