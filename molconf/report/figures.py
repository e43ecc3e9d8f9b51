"""One look for every plot. Figures stand alone, so no global state of matplotlib is touched."""

from typing import Any

INK = "#30363d"
ACCENT = "#2166ac"
WARM = "#b2182b"


def figure(width: float, height: float) -> Any:
    """Return an empty figure, with its size in inches."""
    from matplotlib.figure import Figure

    return Figure((width, height), dpi=130)


def axes(
    canvas: Any, xlabel: str, ylabel: str, box: tuple[float, ...] = (0.17, 0.17, 0.8, 0.79)
) -> Any:
    """Fixed margins, since automatic layout doubles the time to draw."""
    plot = canvas.add_axes(box)
    plot.spines[["top", "right"]].set_visible(False)
    plot.tick_params(labelsize=8, colors=INK)
    plot.locator_params(nbins=5)
    plot.set_xlabel(xlabel, fontsize=9, color=INK)
    plot.set_ylabel(ylabel, fontsize=9, color=INK)
    return plot
