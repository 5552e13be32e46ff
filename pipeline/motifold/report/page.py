"""The report: one HTML page that needs no other file, runs no script but its own, and treats users' text as text."""

import base64
import hashlib
from collections.abc import Iterable
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING

from motifold.report.partition_wording import part_rows
from motifold.report.rows import Row
from motifold.report.wording import Summary, explained, verdict
from motifold_storage.errors import printable

if TYPE_CHECKING:
    from motifold.report.samples import Stages

TITLES = {"align": "Alignment", "score": "Alignment", "partition": "Partition", "rank": "Ranking", "embed": "Embedding"}


def _text(value: object) -> str:
    return escape(printable(str(value)))


def _asset(name: str) -> str:
    return Path(__file__).with_name(name).read_text("utf-8")


def _table(rows: Iterable[Row]) -> str:
    lines = (
        f'<tr><th>{_text(row.name)}</th><td class="value">{_text(row.value)}</td>'
        + (f'<td class="meaning" style="text-align: left">{_text(row.meaning)}</td></tr>' if row.meaning else "</tr>")
        for row in rows
    )
    return f"<table>{''.join(lines)}</table>"


def overview(summary: Summary) -> str:
    """The verdict, the warnings and the figures. It is also what a notebook shows of a result."""
    warnings = "".join(f'<p class="warning">Warning: {_text(text)}</p>' for text in summary["warnings"])
    return f'<p class="verdict">{_text(verdict(summary))}</p>{warnings}{_table(explained(summary))}'


def _pairs(summary: Summary, stages: "Stages", script: str) -> str:
    if TITLES.get(summary["command"]) != "Alignment":
        return ""
    from motifold.report.pairs import pair_columns

    if not (columns := pair_columns(summary, stages)):
        return "<h2>Pairs</h2><p>No pair is left.</p>"
    listed, extent = len(columns[0].cells), "Every pair is listed."
    if listed < summary["matched"]:
        extent = (
            f"Only {listed:,} of the {summary['matched']:,} pairs are listed and searched: half are the best "
            "connected, and half a sample of the rest. "
            + ("matching.tsv has them all." if summary["command"] == "align" else "")
        )
    headings = "".join(
        f'<th class="{column.kind}" title="{_text(column.meaning)}"><button>{_text(column.heading)}</button></th>'
        for column in columns
    )
    rows = "".join(
        "<tr>" + "".join(f"<td>{escape(cell)}" for cell in cells)  # HTML needs no end tags here
        for cells in zip(*(column.cells for column in columns), strict=True)
    )
    key = "".join(f"<div><dt>{_text(c.heading)}:</dt> <dd>{_text(c.meaning)}</dd></div>" for c in columns[2:])
    return f"""<h2>Pairs</h2>
<p>{extent} Click a heading to sort by it.</p>
<input id="search" type="search" placeholder="Find a node" aria-label="Find a node"><span id="shown"></span>
<div class="scrolling"><table id="pairs"><thead><tr>{headings}</tr></thead><tbody>{rows}</tbody></table></div>
<dl>{key}</dl>
<script>{script}</script>"""


def _parts(summary: Summary) -> str:
    if not (rows := part_rows(summary)):
        return ""
    extent = f" The first {len(rows):,} are listed." * (len(rows) < summary["parts"])
    return f"""<h2>Parts</h2>
<p>Each part with its most central members: those with the most edges within it.{extent}</p>
<div class="scrolling">{_table(rows)}</div>"""


def _plots(summary: Summary, stages: "Stages") -> str:
    from motifold.report.plots import charts
    from motifold.report.svg import svg

    return "".join(
        f'<figure id="{name}"><figcaption><h3>{_text(chart.title)}</h3><p>{_text(chart.caption)}</p></figcaption>'
        f"{svg(chart)}</figure>"
        for name, chart in charts(summary, stages)
    )


def page(summary: Summary, stages: "Stages") -> str:
    title, script = TITLES.get(summary["command"], "Network"), _asset("pairs.js")
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    policy = f"default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src 'sha256-{digest}'"
    ran = [
        Row("version", summary["versions"]["motifold"]),
        Row("ran on", summary["workers"]),
        Row("seconds", f"{summary['seconds']:,.1f}"),
        Row("peak memory", f"{summary['peak_memory_bytes'] / 1e6:,.0f} MB"),
    ]
    settings = (Row(name, str(value)) for name, value in summary["parameters"].items())
    return f"""<!doctype html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="{policy}">
<title>Motifold: {title}</title><style>{_asset("page.css")}</style></head><body>
<h1>{title}</h1>
<p class="inputs">{" · ".join(f"{_text(name)}: {_text(label)}" for name, label in summary["inputs"].items())}</p>
{overview(summary)}
{_pairs(summary, stages, script)}{_parts(summary)}
<h2>Plots</h2>
<div class="panels">{_plots(summary, stages)}</div>
<h2>How the inputs were read</h2>
<ul>{"".join(f"<li>{_text(note)}</li>" for note in summary["notes"])}</ul>
<h2>Settings</h2>
<div class="panels">{_table(settings)}{_table(ran)}</div>
</body></html>
"""
