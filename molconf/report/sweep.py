"""Plot a batch's RMSD against the settings that it varied."""

import io
from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

_MOST_LABELLED = 12  # lines in a legend
_GROUPING = ("input", "method")  # they make lines, and an axis only if nothing else varies


def sweep_plot(rows: Sequence[Mapping[str, Any]], varied: Sequence[str]) -> bytes:
    """Return a PNG with a panel for each varied setting. Dots are jobs, and lines their medians."""
    axes = [name for name in varied if name not in (*_GROUPING, "seed")]
    axes = axes or [next((name for name in _GROUPING[::-1] if name in varied), "seed")]
    figure = Figure(figsize=(1 + 4 * len(axes), 3.6), layout="constrained")
    panels = figure.subplots(1, len(axes), sharey=True, squeeze=False)[0]
    for panel, axis in zip(panels, axes):
        is_numeric = all(isinstance(row[axis], int | float) for row in rows)
        lines = defaultdict(list)
        for row in rows:
            label = ", ".join(
                _text(row[name]) for name in _GROUPING if name in varied and name != axis
            )
            lines[label].append((row[axis] if is_numeric else _text(row[axis]), row["rmsd"]))
        for label, points in lines.items():
            places = sorted({x for x, _ in points})
            medians = [np.median([y for x, y in points if x == place]) for place in places]
            line = panel.plot(places, medians, label=label)[0]
            panel.scatter(*zip(*points), s=14, color=line.get_color())
        panel.set_xlabel(axis)
    panels[0].set_ylabel("RMSD (Å)")
    panels[0].set_ylim(bottom=0)
    if 1 < len(lines) <= _MOST_LABELLED:
        panels[-1].legend(frameon=False, fontsize="small")
    figure.savefig(image := io.BytesIO(), format="png", dpi=130)
    return image.getvalue()


def _text(value: object) -> str:
    return "default" if value is None else Path(str(value)).name.replace("$", r"\$")
