"""Figures that stand alone, so that no global state of matplotlib is touched."""

import io
from typing import Any

from matplotlib.figure import Figure

from molconf.report.figures import INK


class _ShownFigure(Figure):
    """A notebook shows a plain figure only once pyplot has been used."""

    def _repr_png_(self) -> bytes:
        self.savefig(buffer := io.BytesIO(), format="png")
        return buffer.getvalue()


def figure(width: float, height: float) -> Figure:
    """Return an empty figure, with its size in inches."""
    return _ShownFigure((width, height), dpi=130, layout="constrained")


def axes(canvas: Any, xlabel: str, ylabel: str, place: tuple[int, int, int]) -> Any:
    """Return axes at a `place` of a grid: its rows, its columns and the number of the cell."""
    plot = canvas.add_subplot(*place)
    plot.spines[["top", "right"]].set_visible(False)
    plot.tick_params(labelsize=8, colors=INK)
    plot.locator_params(nbins=5)
    plot.set_xlabel(xlabel, fontsize=9, color=INK)
    plot.set_ylabel(ylabel, fontsize=9, color=INK)
    return plot
