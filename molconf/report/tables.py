"""A summary's figures as labelled rows, for the terminal, the notebook and the report alike."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from molconf._errors import listing, plural
from molconf.experiment.kinds import KINDS

Rows = list[tuple[str, str]]
Summary = Mapping[str, Any]
_NOUNS = {kind.name: kind.noun for kind in KINDS}
UNEXPLAINED = "Peaks left unexplained"


def angstroms(value: float | None, digits: int = 2) -> str:
    """Return a length with its unit, or a dash."""
    return "–" if value is None else f"{value:.{digits}f} Å"


_MOST_CHANGES = 10


def headline(summary: Summary) -> Rows:
    """Return the rows that the terminal prints."""
    size = ", ".join(plural(summary[f"{noun}s"], noun) for noun in ("atom", "residue", "model"))
    rows = [("Verdict", summary["verdict"]["text"]), ("Molecule", size)]
    rows += [
        *input_rows(summary),
        *_peak_rows(summary),
        *_score_rows(summary),
        *_start_rows(summary),
        *_built_rows(summary),
        *_pose_rows(summary),
    ]
    rows += [*restraint_rows(summary), *_run_rows(summary), *rmsd_rows(summary)]
    if "expected_error" in summary:
        rows.append(
            ("Error", f"{angstroms(summary['expected_error'])} expected, over the ordered core")
        )
    if "radius" in summary:
        rows.append(("Radius", angstroms(summary["radius"], 3)))
    if spread := summary.get("precision"):
        backbone = angstroms(spread["backbone"])
        heavy = angstroms(spread["heavy_atoms"])
        core = plural(spread["ordered_residues"], "ordered residue")
        rows.append(("Precision", f"{backbone} backbone, {heavy} heavy atoms, over {core}"))
    rows += [
        (f"Domain {k}", domain_in_words(one)) for k, one in enumerate(summary.get("domains", ()), 1)
    ]
    if (broken := summary.get("violations")) and broken["rms"] is not None:
        count = _per_model(broken["over_0.5"], "over 0.5 Å")
        rows.append(("Violations", f"{count}; largest {angstroms(broken['largest'])}"))
    if twisted := summary.get("dihedral_violations"):
        count = _per_model(twisted["over_5"], "violated by over 5°")
        rows.append(("Dihedrals", f"{count}; largest {twisted['largest']:.1f}°"))
    for medium in summary.get("rdcs", ()):
        fit = "Q {q:.2f} over {count:,}; Da {magnitude:.1f} Hz, rhombicity {rhombicity:.2f}".format(
            **medium
        )
        rows.append((f"RDCs {medium['medium']}", fit))
    for kind in KINDS:
        if (prediction := kind.prediction) and kind.name in summary:
            rows.append((prediction.label, prediction.misfit.format(summary[kind.name]["rms"])))
    rows += _geometry_rows(summary)
    if deposition := summary.get("deposition"):
        needed = "; ".join(deposition["still_needed"])
        rows += [("Deposition", ", ".join(deposition["files"])), ("", f"Still to supply: {needed}")]
    return rows


def domain_in_words(domain: Summary) -> str:
    """Return a domain's residues and precision, with its error and verdict if it has them."""
    text = f"{listing(domain['ranges'], 4)}: {angstroms(domain['backbone'])} backbone"
    if "expected_error" not in domain:
        return text
    verdict = "trusted" if domain["trusted"] else "not trusted"
    return f"{text}, {angstroms(domain['expected_error'])} error expected, {verdict}"


def change_rows(changes: Summary) -> Rows:
    """Return the counts of what changed between two runs, each with its first cases."""
    peak = "{list} {peak}: {before} → {after}"
    lines = {
        "Peaks": ("changed", [peak.format(**row) for row in changes["peaks"]]),
        "Added": ("restraints", changes["restraints_added"]),
        "Removed": ("restraints", changes["restraints_removed"]),
        "Residues": ("moved", ["{residue} by {moved} Å".format(**r) for r in changes["residues"]]),
    }
    rows = [("RMSD", f"{angstroms(changes['rmsd'])} between the means, over the ordered backbone")]
    for label, (word, cases) in lines.items():
        more = "; --json lists all" if len(cases) > _MOST_CHANGES else ""
        rows += [
            (label, f"{len(cases):,} {word}{more}"),
            *(("", one) for one in cases[:_MOST_CHANGES]),
        ]
    return rows


def _per_model(mean_count: float, what: str) -> str:
    if not mean_count:
        return f"none {what}"
    return f"{mean_count:.{1 if mean_count >= 0.1 else 2}f} per model {what}"


def _geometry_rows(summary: Summary) -> Rows:
    rows = []
    geometry = summary["geometry"]
    quality = summary["quality"]
    if geometry["bond_rmsd"] is not None:
        text = f"bond rms {angstroms(geometry['bond_rmsd'], 3)}, "
        text += "{clashes:.3g} clashes, {inverted_centres:.3g} inverted centres".format(**geometry)
        if geometry["unchecked"]:
            text += f"; not checked, for lack of a template: {listing(geometry['unchecked'])}"
        rows.append(("Geometry", text))
    forms = {
        "favoured": "φ/ψ {:.1f}% favoured",
        "phi_psi_outliers": "{:.1f}% outliers",
        "overlaps": "clashscore {:.1f}",
        "cbeta_outliers": "Cβ outliers {:.2g} per model",
        "rotamer_outliers": "rare rotamers {:.1f}%",
    }
    scopes = {"all residues": quality["all_residues"]}
    if any(quality[key] != quality["all_residues"][key] for key in forms):
        scopes["ordered"] = quality
    for label, (scope, figures) in zip(("Quality", ""), scopes.items()):
        if parts := [
            form.format(figures[key]) for key, form in forms.items() if figures[key] is not None
        ]:
            rows.append((label, f"{scope}: {', '.join(parts)}"))
    if "completeness" in quality and "poses" not in summary:
        rows.append(
            (
                "Complete",
                f"{quality['completeness']:.0f}% of the contacts within 4 Å are restrained",
            )
        )
    return rows


def input_rows(summary: Summary) -> Rows:
    """Return a row for each file: its format, and what was used, skipped and broken."""
    rows: Rows = []
    for account in () if summary["simulated"] else summary.get("inputs", ()):
        used = (
            plural(count, _NOUNS.get(kind, kind.removesuffix("s")))
            for kind, count in account["used"].items()
        )
        parts = [", ".join(used) or "nothing used"]
        if skipped := account["skipped"]:
            parts.append("skipped " + ", ".join(f"{n:,} {why}" for why, n in skipped.items()))
        if broken := account["broken"]:
            parts.append(plural(len(broken), "broken line"))
        name = f"{Path(account['source']).name} ({account['format']})"
        rows.append(("" if rows else "Inputs", f"{name}: {'; '.join(parts)}"))
    return rows


def _peak_rows(summary: Summary) -> Rows:
    if not (found := summary.get("assignment")):
        return []
    total = "{assigned:,} of {peaks:,} assigned, {diagonal_or_water:,} diagonal or water".format(
        **found
    )
    if excluded := found.get("excluded"):
        total += f", {excluded:,} excluded"
    rows = [("Peaks", f"{total}, {len(found['unexplained']):,} unexplained")]
    for peak_list in found["lists"]:
        heavy = f" and {peak_list['heavy_tolerance']:.2f}" if peak_list["heavy_tolerance"] else ""
        tolerances = f"matched within {peak_list['proton_tolerance']:.3f}{heavy} ppm"
        rows.append(("", f"{Path(peak_list['source']).name}: {peak_list['axes']}; {tolerances}"))
    if proposed := found.get("proposed_shifts"):
        rows.append(
            ("Proposed", f"{plural(len(proposed), 'missing shift')}, found from the strips")
        )
    if (apart := found.get("disagreement")) is not None:
        rows.append(
            ("Runs", f"{summary['independent_runs']} independent, {angstroms(apart)} apart")
        )
    if suspects := found["suspect_shifts"]:
        rows.append(("Shifts", f"{len(suspects)} look wrong, such as {suspects[0]}"))
    return rows


def _score_rows(summary: Summary) -> Rows:
    if not (scores := summary.get("peak_scores")):
        return []
    return [("Peak scores", peak_scores_in_words(scores))] + [
        (f"Rank {rank}", f"{Path(ranked['source']).name}: {peak_scores_in_words(ranked)}")
        for rank, ranked in enumerate(scores.get("ranking", ()), 1)
    ]


def peak_scores_in_words(scores: Summary) -> str:
    """Return recall, precision, F and DP as one line."""
    dp = "no DP" if scores["dp"] is None else f"DP {scores['dp']:.2f}"
    return (
        "recall {recall:.2f}, precision {precision:.2f}, F {f_measure:.2f}, ".format(**scores) + dp
    )


def _start_rows(summary: Summary) -> Rows:
    if not (start := summary.get("start")):
        return []
    rows = [("Start", f"{Path(start['source']).name}, {angstroms(start['rmsd'])} from the result")]
    titles = {
        "overruled": "the data overruled it at",
        "repeated": "for lack of data, it is only repeated at",
    }
    return rows + [
        ("", f"{title} {listing(start[key], 8)}") for key, title in titles.items() if start[key]
    ]


def _built_rows(summary: Summary) -> Rows:
    rows: Rows = []
    for piece in summary.get("built", ()):
        if piece["expected_error"] is None:
            text = (
                f"{plural(piece['atoms'], 'atom')} in {plural(piece['residue_count'], 'residue')}"
            )
        else:
            text = f"{piece['residues'][0]}, expected error {piece['expected_error']:.1f} Å"
        if piece["guess"]:
            text += "; only a guess"
        if "rmsd" in piece:
            text += f"; {piece['rmsd']:.2f} Å from the reference"
        rows.append(("" if rows else "Built", f"{piece['kind']}: {text}"))
    return rows


def _pose_rows(summary: Summary) -> Rows:
    rows: Rows = []
    for rank, pose in enumerate(summary.get("poses", ()), 1):
        text = (
            f"score {pose['score']:.1f}, cluster of {pose['cluster_size']},"
            f" {pose['share']:.0%} of the weight, breaks {plural(len(pose['broken']), 'restraint')}"
        )
        if "dockq" in pose:
            text += f"; DockQ {pose['dockq']:.2f}"
        rows.append((f"Pose {rank}", text))
    return rows


def _run_rows(summary: Summary) -> Rows:
    if "method" not in summary:
        return []
    parts = [summary["method"], f"seed {summary['seed']}"]
    if summary["attempts"] > summary["models"]:
        parts.append(f"best of {summary['attempts']}")
    parts += [f"{summary['seconds']:.1f} s"] + (
        ["NOT CONVERGED"] if not summary["converged"] else []
    )
    return [("Run", ", ".join(parts)), *_solver_rows(summary)]


def _solver_rows(summary: Summary) -> Rows:
    if not (solver := summary.get("solver")):
        return []
    name = solver["name"].upper()
    steps = plural(solver["iterations"], "step")
    if "box_violations" not in solver:
        return [("Solver", f"{name} shaped each start, in {steps}; annealing did the rest")]
    text = f"{name}, {steps}, {solver['stop']}"
    if solver["objective"]:
        text += "; objective from {:.4g} to {:.4g}".format(*solver["objective"])
    outside = "; ".join(
        f"{stage} {figures['rms']:.3f}, {figures['largest']:.2f} Å"
        for stage, figures in solver["box_violations"].items()
    )
    return [("Solver", text), ("Bound violations (rms, max)", outside)]


def restraint_rows(summary: Summary) -> Rows:
    """Return how many restraints there are of each kind."""
    rows = []
    if counts := summary.get("restraints"):
        used = [plural(counts[key], noun) for key, noun in _NOUNS.items() if counts[key]]
        left = f"; {sum(counts['skipped'].values()):,} skipped, {counts['unmatched']:,} unmatched"
        if counts["repeated"]:
            left += f", {counts['repeated']:,} repeats counted once"
        rows.append(
            (
                "Restraints",
                (", ".join(used) or "none") + (" (simulated)" if summary["simulated"] else left),
            )
        )
        if counts["skipped"] and not summary.get("inputs"):
            rows.append(
                (
                    "Skipped",
                    ", ".join(f"{count:,} {why}" for why, count in counts["skipped"].items()),
                )
            )
    return rows


def rmsd_rows(summary: Summary) -> Rows:
    """Return the distances from the reference, by stage."""
    if "rmsd" not in summary:
        return []
    parts = [f"{angstroms(summary['rmsd'])} over {plural(summary['paired_atoms'], 'atom')}"]
    if "backbone_rmsd" in summary:
        parts.append(f"{angstroms(summary['backbone_rmsd'])} backbone")
    if summary.get("models", 1) > 1 and "poses" not in summary:
        parts.append("the mean of the models, each against the reference's first")
    rows = [("RMSD", "; ".join(parts))]
    stages = {"start_rmsd": "start", "unrefined_rmsd": "solver"}
    if "unrefined_rmsd" in summary:
        if "solver" not in summary or "refined" in summary["solver"]["box_violations"]:
            stages["rmsd"] = "refined"
        known = (f"{when} {angstroms(summary[k])}" for k, when in stages.items() if k in summary)
        rows.append(("RMSD by stage", "; ".join(known)))
    if "core_rmsd" in summary:
        core = angstroms(summary["core_rmsd"])
        rows.append(("Core RMSD", f"{core} between the means, over ordered residues"))
    return rows + _model_rows(summary)


def _model_rows(summary: Summary) -> Rows:
    """Return which models were compared, and each one's figures."""
    forms = {"rmsd": "RMSD {:.2f} Å", "lddt": "lDDT {:.3f}", "tm_score": "TM-score {:.3f}"}
    return [
        (
            f"Model {row['model']}",
            f"against model {row['reference_model']}: "
            + ", ".join(form.format(row[key]) for key, form in forms.items() if key in row),
        )
        for row in summary.get("by_model", ())
    ]


def violation_text(row: Summary) -> str:
    """Return a restraint with, for a distance, its limit, its length when violated,
    and its peaks.
    """
    if "limit" not in row:
        return row["restraint"]
    sizes = f"{row['distance']:.2f} Å against a limit of {row['limit']:.2f}"
    return "; ".join([row["restraint"], sizes, *row["peaks"][:3]])


def worst_violations(summary: Summary) -> dict[str, list[str]]:
    """Return a line for each of the worst violations, under a title for each kind."""
    return {
        title: [
            f"{row['mean']:.2f}{unit} on average, up to {row['largest']:.2f}: {violation_text(row)}"
            for row in summary.get(key, {}).get("worst", ())
        ]
        for key, title, unit in (
            ("violations", "Worst distance violations", " Å"),
            ("dihedral_violations", "Worst dihedral violations", "°"),
        )
    }


def lists(summary: Summary) -> dict[str, list[str]]:
    """Return whatever the summary names one by one, as lines under titles."""
    found = worst_violations(summary)
    found["Restraints judged false"] = [
        *summary.get("outliers", ()),
        *summary.get("dihedral_outliers", ()),
    ]
    for rank, pose in enumerate(summary.get("poses", ()), 1):
        found[f"Restraints that pose {rank} breaks"] = pose["broken"]
    found["Broken lines"] = [
        f"{account['source']}, line {fault['line']}: {fault['reason']}"
        for account in summary.get("inputs", ())
        for fault in account["broken"]
    ]
    found["Shifts that look wrong"] = summary.get("assignment", {}).get("suspect_shifts", [])
    found["Shifts that molconf proposes"] = [
        "{atom} at {shift:.3f} ppm, with a confidence of {confidence:.2f}".format(**row)
        for row in summary.get("assignment", {}).get("proposed_shifts", ())
    ]
    found[UNEXPLAINED] = summary.get("assignment", {}).get("unexplained", [])
    found["Stereo-assignments that the models agree on"] = summary.get("stereo_assignments", [])
    found["φ/ψ outliers in most models"] = summary["quality"]["phi_psi_outlier_residues"]
    found["Rare rotamers in most models"] = summary["quality"]["rotamer_outlier_residues"]
    found["Cβ outliers in most models"] = summary["quality"]["cbeta_outlier_residues"]
    found["Strained bonds"] = summary["geometry"]["strained_bonds"]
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
    """Return the headline and the notes."""
    lines = [summary["source"], *(f"  {label:<10}  {value}" for label, value in headline(summary))]
    return "\n".join(lines + [f"Note: {note}" for note in summary["notes"]])
