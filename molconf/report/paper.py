"""The table of statistics that a structure paper needs."""

from collections import Counter

from molconf._errors import listing
from molconf.experiment.kinds import KINDS
from molconf.report.tables import Rows, Summary, angstroms, domain_in_words

_RANGES = {
    "intraresidue": "within a residue",
    "sequential": "sequential",
    "medium_range": "medium range (2–4 apart)",
    "long_range": "long range (5 or more)",
    "interchain": "between chains",
}
_QUALITY = {
    "favoured": "Ramachandran favoured (%) *",
    "phi_psi_outliers": "Ramachandran outliers (%) *",
    "overlaps": "Clashscore *",
    "cbeta_outliers": "Cβ outliers *",
    "rotamer_outliers": "Rare rotamers (%), by molconf's own contours",
    "completeness": "Completeness of NOEs at 4 Å (%)",
}
_SCORES = {"recall": "Recall", "precision": "Precision", "f_measure": "F", "dp": "DP"}


def paper_table(summary: Summary) -> dict[str, Rows]:
    """Return the rows under each heading. Figures are means ± deviations over the models."""
    quality = summary["quality"]
    scores = summary.get("peak_scores", {})
    found = {
        "Restraints": _restraint_rows(summary),
        "Distance violations": _violation_rows(summary.get("violations"), " Å"),
        "Dihedral violations": _violation_rows(summary.get("dihedral_violations"), "°"),
        "Precision (RMSD from the mean)": _precision_rows(summary),
        "Geometry of heavy atoms": _geometry_rows(summary["geometry"]),
        "Nucleic acid, in most models": _nucleic_rows(summary.get("nucleic")),
        "Accuracy": [("Expected error of the ordered core", angstroms(summary["expected_error"]))]
        if "expected_error" in summary
        else [],
        "RDCs": _rdc_rows(summary),
        "Scores against the peaks": [
            (label, f"{scores[k]:.2f}") for k, label in _SCORES.items() if scores.get(k) is not None
        ],
        "Quality of the ordered residues (* approximates MolProbity)": _quality_rows(quality),
        "Quality of all residues (* approximates MolProbity)": _quality_rows(
            quality["all_residues"]
        ),
    }
    return {title: rows for title, rows in found.items() if rows}


def _mean(figures: Summary, key: str, digits: int, unit: str = "") -> str:
    if figures[key] is None:
        return "–"
    deviation = figures["deviations"].get(key)
    return f"{figures[key]:.{digits}f}" + (f" ± {deviation:.{digits}f}" if deviation else "") + unit


def _restraint_rows(summary: Summary) -> Rows:
    if not (counts := summary.get("restraints")):
        return []
    ranges = counts["without_hydrogen_bonds"]
    parts = {
        "NOEs and other distances": sum(ranges.values()),
        "Hydrogen bond restraints": counts["hydrogen_bonds"],
        **{
            f"{k.noun[0].upper()}{k.noun[1:]}s": counts[k.name]
            for k in KINDS
            if k.name != "distances"
        },
    }
    total = sum(parts.values())
    first, *others = ((label, f"{count:,}") for label, count in parts.items())
    return [
        first,
        *((_RANGES[k], f"{n:,}") for k, n in ranges.items() if n or k == "long_range"),
        *(row for row in others if parts[row[0]] or row[0] == "Dihedrals"),
        ("All restraints", f"{total:,}"),
        ("for each residue", f"{total / summary['residues']:.1f}"),
        ("long range, for each residue", f"{ranges['long_range'] / summary['residues']:.1f}"),
        *[("ambiguous between residues", f"{counts['ambiguous']:,}")] * bool(counts["ambiguous"]),
        *[("Unused: matching no atom", f"{counts['unmatched']:,}")] * bool(counts["unmatched"]),
        *((f"Skipped: {why}", f"{count:,}") for why, count in counts["skipped"].items()),
    ]


def _violation_rows(figures: Summary | None, unit: str) -> Rows:
    if not figures or figures["rms"] is None:
        return []
    sizes = [name for name in figures if name.startswith("over_")]
    return [
        *((f"Over {name[5:]}{unit} per model", _mean(figures, name, 1)) for name in sizes),
        ("Root mean square", _mean(figures, "rms", 3, unit)),
        ("Largest", f"{figures['largest']:.2f}{unit}"),
    ]


def _precision_rows(summary: Summary) -> Rows:
    if not (spread := summary.get("precision")):
        return []
    return [
        ("Ordered residues", listing(spread["ordered_ranges"], 12)),
        ("Backbone", _mean(spread, "backbone", 2, " Å")),
        ("Heavy atoms", _mean(spread, "heavy_atoms", 2, " Å")),
        *((f"Domain {k}", domain_in_words(d)) for k, d in enumerate(summary.get("domains", ()), 1)),
    ]


def _geometry_rows(geometry: Summary) -> Rows:
    if geometry["bond_rmsd"] is None:
        return []
    inverted = f"{geometry['inverted_centres']:.1f} of {geometry['chiral_centres']:,}"
    return [
        ("Bonds, RMS from ideal", _mean(geometry, "bond_rmsd", 4, " Å")),
        ("Angles, RMS from ideal", _mean(geometry, "angle_rmsd", 2, "°")),
        ("Clashes under 2.2 Å per model", _mean(geometry, "clashes", 1)),
        ("Inverted centres per model", inverted),
    ]


def _nucleic_rows(nucleic: Summary | None) -> Rows:
    if not nucleic:
        return []
    kinds = Counter(pair["kind"] for pair in nucleic["base_pairs"])
    return [
        ("Sugars near C3'-endo", str(len(nucleic["north"]))),
        ("Sugars near C2'-endo", str(len(nucleic["south"]))),
        ("Watson-Crick pairs", str(kinds["Watson-Crick"])),
        ("Wobble pairs", str(kinds["wobble"])),
    ]


def _rdc_rows(summary: Summary) -> Rows:
    forms = ("Q", "{q:.2f}"), ("Da", "{magnitude:.1f} Hz"), ("rhombicity", "{rhombicity:.2f}")
    return [
        (f"Medium {medium['medium']}, {label}", form.format(**medium))
        for medium in summary.get("rdcs", ())
        for label, form in forms
    ]


def _quality_rows(quality: Summary) -> Rows:
    return [
        (text, _mean(quality, k, 1)) for k, text in _QUALITY.items() if quality.get(k) is not None
    ]
