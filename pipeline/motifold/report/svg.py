"""A chart as SVG, for the report."""

import base64
import io
import math
from collections.abc import Iterator
from html import escape

from motifold.report.charts import HEIGHT, INK, WIDTH, Axis, Box, Chart, Dots, Line, Mark, Picture, Text

DASHES = {"solid": "none", "dashed": "5 3", "dotted": "2 3"}
LETTER_WIDTH = 0.6  # of a typical letter, as a share of the font's size
LEGEND_KEY = 16  # the length of a line's sample


def svg(chart: Chart) -> str:
    canvas = _Canvas(chart)
    parts = [*map(canvas.mark, chart.marks), *canvas.x_axis(), *canvas.y_axis(), *canvas.legend()]
    return (
        f'<svg viewBox="0 0 {WIDTH} {HEIGHT}" role="img" aria-label="{escape(chart.title)}" font-size="11" '
        f'fill="{INK}">{"".join(parts)}</svg>'
    )


def _share(axis: Axis, value: float) -> float:
    scale = math.log if axis.log else float
    return (scale(value) - scale(axis.start)) / (scale(axis.end) - scale(axis.start))


def _text(x: float, y: float, text: str, anchor: str = "middle", more: str = "") -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" dy=".35em" text-anchor="{anchor}"{more}>{escape(text)}</text>'


def _stroke(path: str, colour: str = INK, style: str = "solid", width: float = 1) -> str:
    return f'<path d="{path}" fill="none" stroke="{colour}" stroke-width="{width}" stroke-dasharray="{DASHES[style]}"/>'


class _Canvas:
    def __init__(self, chart: Chart) -> None:
        self.chart, margins = chart, chart.margins
        self.left, self.right = margins.left, WIDTH - margins.right
        self.top, self.bottom = margins.top, HEIGHT - margins.bottom

    def x(self, value: float) -> float:
        return self.left + (self.right - self.left) * _share(self.chart.x, value)

    def y(self, value: float) -> float:
        return self.bottom - (self.bottom - self.top) * _share(self.chart.y, value)

    def mark(self, mark: Mark) -> str:
        match mark:
            case Line():
                return self._line(mark)
            case Dots():
                path = "".join(f"M{self.x(x):.1f} {self.y(y):.1f}h0" for x, y in zip(mark.x, mark.y, strict=True))
                return (
                    f'<path d="{path}" stroke="{mark.colour}" stroke-width="{2 * mark.radius}" stroke-linecap="round"/>'
                )
            case Box():
                corner = f"M{self.x(mark.left):.1f} {self.y(mark.bottom):.1f}"
                path = f"{corner}H{self.x(mark.right):.1f}V{self.y(mark.top):.1f}H{self.x(mark.left):.1f}z"
                return f'<path d="{path}" fill="{mark.colour}"/>'
            case Text():
                return self._label(mark)
            case Picture():
                return self._picture(mark)

    def _line(self, line: Line) -> str:
        path, pen = "", "M"
        for x, y in zip(line.x, line.y, strict=True):
            known = math.isfinite(x) and math.isfinite(y)
            path += f"{pen}{self.x(x):.1f} {self.y(y):.1f}" if known else ""
            pen = "L" if known else "M"
        return _stroke(path, line.colour, line.style, 1.6)

    def _label(self, label: Text) -> str:
        x, y, lines = self.x(label.x) + 4 * label.beside, self.y(label.y), label.text.split("\n")
        anchor, style = "start" if label.beside else "middle", f' font-size="{label.size}" fill="{label.colour}"'
        spacing = 1.2 * label.size
        texts = [_text(x, y + spacing * (k - (len(lines) - 1) / 2), t, anchor, style) for k, t in enumerate(lines)]
        if label.framed:
            width, height = LETTER_WIDTH * label.size * max(map(len, lines)) + 10, spacing * len(lines) + 4
            place = f'x="{x - width / 2:.1f}" y="{y - height / 2:.1f}" width="{width:.1f}" height="{height:.1f}"'
            texts.insert(0, f'<rect {place} rx="3" fill="#fff" stroke="{label.colour}" stroke-width=".5"/>')
        return "".join(texts)

    def _picture(self, picture: Picture) -> str:
        from PIL import Image

        Image.fromarray(picture.pixels).save(png := io.BytesIO(), "png")
        place = f'x="{self.left}" y="{self.top}" width="{self.right - self.left}" height="{self.bottom - self.top}"'
        source = f"data:image/png;base64,{base64.b64encode(png.getvalue()).decode()}"
        return f'<image {place} preserveAspectRatio="none" image-rendering="pixelated" href="{source}"/>'

    def x_axis(self) -> Iterator[str]:
        axis = self.chart.x
        if axis.ticks:
            yield _stroke(f"M{self.left} {self.bottom}H{self.right}")
        for place, text in axis.ticks.items():
            x, y = self.x(place), self.bottom + 12
            yield _stroke(f"M{x:.1f} {self.bottom}v4")
            yield (
                _text(x, y, text, "end", f' transform="rotate(-40 {x:.1f} {y})"') if axis.slanted else _text(x, y, text)
            )
        yield _text((self.left + self.right) / 2, HEIGHT - 10, axis.label, more=' font-size="12"')

    def y_axis(self) -> Iterator[str]:
        axis, middle = self.chart.y, (self.top + self.bottom) / 2
        if axis.ticks:
            yield _stroke(f"M{self.left} {self.top}V{self.bottom}")
        for place, text in axis.ticks.items():
            yield _stroke(f"M{self.left} {self.y(place):.1f}h-4") + _text(self.left - 7, self.y(place), text, "end")
        yield _text(10, middle, axis.label, more=f' font-size="12" transform="rotate(-90 10 {middle})"')

    def legend(self) -> Iterator[str]:
        x = float(self.left)
        for line in self.chart.legend:
            yield _stroke(f"M{x:.1f} 10h{LEGEND_KEY}", line.colour, line.style, 2)
            yield _text(x + LEGEND_KEY + 4, 10, line.label, "start")
            x += LEGEND_KEY + 18 + 11 * LETTER_WIDTH * len(line.label)
