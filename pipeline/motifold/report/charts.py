"""A plot as plain data: two axes, and marks in their units.

`svg` draws it for the report, and `figure` for Python. Loading Matplotlib takes longer than a small job does.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

from motifold_storage.arrays import Array
from motifold_storage.errors import printable

BLUE, ORANGE, GREEN, GREY, INK = "#2166ac", "#d95f02", "#1b7837", "#9aa3ab", "#1d2329"
PALETTE = BLUE, ORANGE, GREEN, "#7b3294", "#c51b7d", "#8c510a", "#01a2a6", "#b8a000", "#e41a1c", "#666666"
WIDTH, HEIGHT = 520, 310  # in pixels, as are all sizes here
MOST_POINTS = 400  # of a curve
MOST_TICKS = 6
LABEL_LETTERS = 26

Numbers = Sequence[float] | Array


class Axis(NamedTuple):
    """It runs from `start`, at the left or bottom, to `end`. `ticks` has the text at each place."""

    start: float
    end: float
    ticks: Mapping[float, str]
    label: str = ""
    log: bool = False
    slanted: bool = False


class Line(NamedTuple):
    """A NaN interrupts it. Those with a `label` make up the legend."""

    x: Numbers
    y: Numbers
    colour: str
    label: str = ""
    style: Literal["solid", "dashed", "dotted"] = "solid"


class Dots(NamedTuple):
    x: Numbers
    y: Numbers
    colour: str
    radius: float = 2.5


class Box(NamedTuple):
    left: float
    right: float
    bottom: float
    top: float
    colour: str


class Text(NamedTuple):
    """Centred on its place, or `beside` it on the right. It may be a user's, and is never parsed."""

    x: float
    y: float
    text: str
    colour: str = INK
    size: float = 11
    beside: bool = False
    framed: bool = False


class Picture(NamedTuple):
    """Rows of red, green and blue bytes from the top, which fill the axes."""

    pixels: Array


class Margins(NamedTuple):
    left: int = 72
    bottom: int = 44
    right: int = 16
    top: int = 26


Mark = Line | Dots | Box | Text | Picture


@dataclass(frozen=True)
class Chart:
    """`caption` is one plain sentence on how to read it."""

    title: str
    caption: str
    x: Axis
    y: Axis
    marks: Sequence[Mark]
    margins: Margins = Margins()  # noqa: RUF009 - a tuple

    @property
    def legend(self) -> list[Line]:
        return [mark for mark in self.marks if isinstance(mark, Line) and mark.label]


def linear_axis(label: str, start: float, end: float, *, whole: bool = False) -> Axis:
    """With ticks at round numbers, which may have to be `whole`."""
    low, high = sorted((start, end))
    if high - low <= 1e-9 * abs(high):
        start, end = low, high = low - max(abs(low), 1) / 2, high + max(abs(high), 1) / 2
    unit = 10.0 ** math.floor(math.log10((high - low) / MOST_TICKS))
    step = max(next(k * unit for k in (1, 2, 5, 10, 20) if (high - low) / (k * unit) <= MOST_TICKS), whole)
    places = [k * step for k in range(math.ceil(low / step), math.floor(high / step + 1e-9) + 1)]
    return Axis(start, end, {place: _number(place) for place in places}, label)


def log_axis(label: str, low: float, high: float, base: int) -> Axis:
    """From a power of `base` to a power, around the positive values given."""
    first = math.floor(math.log(low, base) + 1e-9)
    last = max(math.ceil(math.log(high, base) - 1e-9), first + 1)
    places = [float(base) ** power for power in range(first, last + 1, (last - first) // (MOST_TICKS + 2) + 1)]
    return Axis(base ** (first - 0.1), base ** (last + 0.1), {place: _number(place) for place in places}, label, True)


def share_axis(label: str) -> Axis:
    return Axis(0, 1.04, {k / 5: f"{k / 5:.0%}" for k in range(6)}, label)


def _number(value: float) -> str:
    if 1e6 <= abs(value) < 1e9:
        return f"{value / 1e6:g}M"
    return f"{value:,.0f}" if 1e3 <= abs(value) < 1e6 and float(value).is_integer() else f"{value:g}"


class Bar(NamedTuple):
    label: str
    length: float
    text: str
    colour: str = BLUE


def bar_chart(title: str, caption: str, bars: Sequence[Bar]) -> Chart:
    """Horizontal bars from the top down, each with its text beside it."""
    marks: list[Mark] = []
    for row, bar in enumerate(bars):
        marks += [Box(0, bar.length, row - 0.4, row + 0.4, bar.colour), Text(bar.length, row, bar.text, beside=True)]
    x = Axis(0, 1.6 * max(bar.length for bar in bars) or 1, {})
    y = Axis(len(bars) - 0.4, -0.6, {row: shortened(bar.label, LABEL_LETTERS) for row, bar in enumerate(bars)})
    return Chart(title, caption, x, y, marks, Margins(left=185, bottom=6, top=6))


def shortened(text: str, limit: int) -> str:
    text = printable(text[: limit + 1])
    return text if len(text) <= limit else text[: limit - 1] + "…"


def shade(share: float) -> tuple[int, ...]:
    """Red, green and blue, from nearly white at 0 to dark blue at 1."""
    return tuple(round(light + (dark - light) * share) for light, dark in ((247, 8), (251, 69), (255, 148)))
