"""Small charts as SVG. Loading matplotlib would take longer than folding a small protein."""

from collections.abc import Mapping
from html import escape
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from molconf.numerics.arrays import Floats
from molconf.report.figures import INK

WIDE = (960, 220)  # pixels
SQUARE = (320, 300)  # pixels
_LEFT = 56
_RIGHT = 24
_TOP = 26
_BOTTOM = 42
_MOST_TICKS = 6


class Axis(NamedTuple):
    """`ticks` gives the text at each marked value."""

    low: float
    high: float
    ticks: Mapping[float, str]
    label: str = ""


def numeric_axis(low: float, high: float, label: str = "", whole: bool = False) -> Axis:
    """With ticks at round numbers, or at `whole` ones.

    >>> list(numeric_axis(-0.1, 2.3).ticks.values())
    ['0', '0.5', '1', '1.5', '2']
    """
    high = high if high > low else low + 1
    least = max((high - low) / _MOST_TICKS, float(whole))
    steps = 10 ** np.floor(np.log10(least)) * np.array([1, 2, 5, 10])
    step = steps[steps >= least][0]
    values = step * np.arange(np.ceil(low / step), np.floor(high / step) + 1) + 0.0
    return Axis(low, high, {value: f"{value:,g}" for value in values.tolist()}, label)


def axis_around(values: ArrayLike, label: str) -> Axis:
    """Return an axis that holds all the finite values, with a margin."""
    finite = np.asarray(values)[np.isfinite(values)]
    low, high = (finite.min(), finite.max()) if finite.size else (0.0, 0.0)
    return numeric_axis(low - 0.05 * (high - low), high + 0.05 * (high - low), label)


class Chart:
    """Marks between two axes. One that has a `label` enters the legend; NaN leaves a gap."""

    def __init__(self, size: tuple[int, int], x: Axis, y: Axis) -> None:
        self._size = size
        self._x = x
        self._y = y
        self._right = size[0] - _RIGHT
        self._bottom = size[1] - _BOTTOM
        self._marks: list[str] = []
        self._legend: dict[str, str] = {}

    def line(self, x: ArrayLike, y: ArrayLike, colour: str, label: str = "") -> None:
        """Join the points in their order."""
        pixels = self._pixels(x, y)
        shown = np.isfinite(pixels.sum(1))
        moves = np.where(np.r_[False, shown[:-1]], "L", "M")[shown]
        path = "".join(f"{move}{a:g} {b:g}" for move, (a, b) in zip(moves, pixels[shown].tolist()))
        self._add(path, f'fill="none" stroke="{colour}" stroke-width="1.5"', colour, label)

    def dots(self, x: ArrayLike, y: ArrayLike, colour: str, size: float, label: str = "") -> None:
        """Round marks, `size` pixels across."""
        pixels = self._pixels(x, y)
        pixels = np.unique(pixels[np.isfinite(pixels).all(1)], axis=0)
        style = f'stroke="{colour}" stroke-width="{size:.1f}" stroke-linecap="round"'
        self._add("".join(f"M{a:g} {b:g}h0" for a, b in pixels.tolist()), style, colour, label)

    def bars(
        self, x: Floats, width: float, low: ArrayLike, high: ArrayLike, colour: str, label: str = ""
    ) -> None:
        """Rectangles about each x, which reach from `low` to `high`."""
        corners = np.c_[self._pixels(x - width / 2, low), self._pixels(x + width / 2, high)]
        corners = corners[corners[:, 1] != corners[:, 3]]
        path = "".join(f"M{a:g} {b:g}H{c:g}V{d:g}H{a:g}z" for a, b, c, d in corners.tolist())
        self._add(path, f'fill="{colour}"', colour, label)

    def svg(self) -> str:
        """Return the whole document."""
        width, height = self._size
        area = f"M{_LEFT} {_TOP - 3}H{self._right + 3}V{self._bottom}H{_LEFT}z"
        legend = "".join(
            f'<tspan dx="12" fill="{colour}">■</tspan> {escape(label)}'
            for label, colour in self._legend.items()
        )
        return (
            f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width} {height}"'
            f' font-family="sans-serif" font-size="11" fill="{INK}" text-anchor="middle">'
            f'<clipPath id="area"><path d="{area}"/></clipPath>'
            f'<g clip-path="url(#area)">{"".join(self._marks)}</g>{self._axes()}'
            f'<text x="{width / 2}" y="13">{legend}</text></svg>'
        )

    def _pixels(self, x: ArrayLike, y: ArrayLike) -> Floats:
        low, high = np.transpose([self._x[:2], self._y[:2]])
        shares = (np.column_stack(np.broadcast_arrays(x, y)) - low) / (high - low)
        origin = np.array([_LEFT, self._bottom])
        return (origin + shares * ([self._right, _TOP] - origin)).round(1)

    def _add(self, path: str, style: str, colour: str, label: str) -> None:
        self._marks.append(f'<path d="{path}" {style}/>')
        if label:
            self._legend[label] = colour

    def _axes(self) -> str:
        x = self._x
        y = self._y
        bottom = self._bottom
        path = f"M{_LEFT} {_TOP}V{bottom}H{self._right}"
        texts = []
        for (place, _), text in zip(self._pixels(list(x.ticks), y.low), x.ticks.values()):
            path += f"M{place} {bottom}v4"
            texts.append((f'x="{place}" y="{bottom + 16}"', text))
        for (_, place), text in zip(self._pixels(x.low, list(y.ticks)), y.ticks.values()):
            path += f"M{_LEFT} {place}h-4"
            texts.append((f'x="{_LEFT - 7}" y="{place + 4:g}" text-anchor="end"', text))
        texts.append((f'x="{(_LEFT + self._right) / 2}" y="{bottom + 34}"', x.label))
        texts.append((f'transform="translate(11 {(_TOP + bottom) / 2}) rotate(-90)"', y.label))
        labels = "".join(f"<text {place}>{escape(text)}</text>" for place, text in texts)
        return f'<path d="{path}" fill="none" stroke="{INK}"/>{labels}'
