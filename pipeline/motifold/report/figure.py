"""A chart as a Matplotlib figure, for Python."""

import io
from typing import Any

from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from motifold.report.charts import HEIGHT, WIDTH, Box, Chart, Dots, Line, Mark, Picture, Text

PIXELS_PER_INCH = 100
POINTS = 72 / PIXELS_PER_INCH  # in a pixel
TITLE_HEIGHT = 24


class _Figure(Figure):
    """Shows in a notebook even if pyplot was never imported."""

    def _repr_png_(self) -> bytes:
        self.savefig(image := io.BytesIO(), format="png", dpi=110)
        return image.getvalue()


def figure(chart: Chart) -> Figure:
    margins, height = chart.margins, HEIGHT + TITLE_HEIGHT
    drawn = _Figure(figsize=(WIDTH / PIXELS_PER_INCH, height / PIXELS_PER_INCH))
    size = (WIDTH - margins.left - margins.right) / WIDTH, (HEIGHT - margins.top - margins.bottom) / height
    axes: Any = drawn.add_axes((margins.left / WIDTH, margins.bottom / height, *size))
    axes.set_title(chart.title, loc="left", fontsize=11, y=1, pad=(margins.top + 4) * POINTS)
    for mark in chart.marks:
        _draw(axes, chart, mark)
    for name, axis, spine in ("x", chart.x, "bottom"), ("y", chart.y, "left"):
        axes.set(**{f"{name}scale": "log" if axis.log else "linear"})
        slant = {"rotation": 40, "ha": "right", "rotation_mode": "anchor"} if axis.slanted else {}
        ruler, texts = getattr(axes, f"{name}axis"), list(map(_drawable, axis.ticks.values()))
        ruler.set_ticks(list(axis.ticks), texts, fontsize=11 * POINTS, parse_math=False, **slant)
        ruler.set_label_text(axis.label, fontsize=12 * POINTS)
        axes.set(**{f"{name}lim": (axis.start, axis.end)})
        axes.spines[spine].set_visible(bool(axis.ticks))
    axes.minorticks_off()
    axes.spines[["top", "right"]].set_visible(False)
    if chart.legend:
        spacing = {"borderaxespad": 0, "columnspacing": 1, "handlelength": 1.5, "handletextpad": 0.4}
        axes.legend(loc=(0, 1), ncols=len(chart.legend), frameon=False, fontsize=11 * POINTS, **spacing)
    return drawn


def _draw(axes: Any, chart: Chart, mark: Mark) -> None:
    match mark:
        case Line():
            axes.plot(mark.x, mark.y, color=mark.colour, label=mark.label, linestyle=mark.style, linewidth=1.2)
        case Dots():
            axes.plot(mark.x, mark.y, "o", color=mark.colour, markersize=2 * mark.radius * POINTS, markeredgewidth=0)
        case Box():
            size = mark.right - mark.left, mark.top - mark.bottom
            axes.add_patch(Rectangle((mark.left, mark.bottom), *size, facecolor=mark.colour))
        case Text():
            frame = {"boxstyle": "round,pad=0.3", "facecolor": "white", "edgecolor": mark.colour, "linewidth": 0.4}
            axes.annotate(
                _drawable(mark.text),
                (mark.x, mark.y),
                (4 * mark.beside, 0),
                textcoords="offset points",
                ha="left" if mark.beside else "center",
                va="center",
                color=mark.colour,
                fontsize=mark.size * POINTS,
                bbox=frame if mark.framed else None,
                parse_math=False,
            )
        case Picture():
            extent = chart.x.start, chart.x.end, chart.y.start, chart.y.end
            axes.imshow(mark.pixels, extent=extent, aspect="auto", interpolation="none")


def _drawable(text: str) -> str:
    """Matplotlib's own font has no glyphs beyond the European scripts."""
    return "".join(c if ord(c) < 0x500 or c in "…–≤" else "?" for c in text)
