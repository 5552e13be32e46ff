"""The report: one HTML page that needs no other file, runs no script, and treats all users' text as text."""

import base64
import io
from collections.abc import Iterable, Mapping
from html import escape

from motifold.report.wording import Summary, headline, verdict
from motifold_storage.errors import printable
from motifold_storage.store.stage import Stage

TITLES = {"align": "Alignment", "score": "Alignment", "partition": "Partition", "rank": "Ranking", "embed": "Embedding"}
POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1d2329; background: #fff; max-width: 1100px; margin: 2em auto;
  padding: 0 1em; overflow-wrap: anywhere }
h1 { margin: 0 } h2 { font-size: 1.1em; margin-top: 1.6em } .inputs { color: #56616b; margin-top: 0 }
.verdict { font-size: 1.2em; background: #eef4fa; border-left: 5px solid #2166ac; padding: .7em 1em }
.warning { background: #fff4e8; border-left: 5px solid #d95f02; padding: .4em 1em }
.panels { display: grid; grid-template-columns: repeat(auto-fit, minmax(min(440px, 100%), 1fr)); gap: 1.5em }
img { width: 100% } table { border-collapse: collapse; align-self: start }
th, td { text-align: left; padding: .15em 1.5em .15em 0; border-bottom: 1px solid #e3e7ea } th { font-weight: 400 }
td { font-variant-numeric: tabular-nums; font-weight: 600 }
"""


def _text(value: object) -> str:
    return escape(printable(str(value)))


def _table(rows: Iterable[tuple[str, object]]) -> str:
    return (
        "<table>"
        + "".join(f"<tr><th>{_text(name)}</th><td>{_text(value)}</td></tr>" for name, value in rows)
        + "</table>"
    )


def _opening(summary: Summary) -> str:
    warnings = "".join(f'<p class="warning">Warning: {_text(text)}</p>' for text in summary["warnings"])
    return f'<p class="verdict">{_text(verdict(summary))}</p>{warnings}'


def overview(summary: Summary) -> str:
    """What a notebook shows of a result."""
    return _opening(summary) + _table(headline(summary))


def page(summary: Summary, stages: Mapping[str, Stage]) -> str:
    from matplotlib import rc_context

    from motifold.report.plots import figures

    images = []
    with rc_context({"svg.fonttype": "none", "svg.hashsalt": "motifold", "text.usetex": False}):
        for name, figure in figures(summary, stages):
            figure.savefig(drawing := io.BytesIO(), format="svg", dpi=150, metadata={"Date": None, "Creator": None})
            source = "data:image/svg+xml;base64," + base64.b64encode(drawing.getvalue()).decode()
            images.append(f'<img alt="Plot: {name.replace("_", " ")}" src="{source}">')
    title = TITLES.get(summary["command"], "Network")
    ran = {
        "version": summary["versions"]["motifold"],
        "ran on": summary["workers"],
        "seconds": f"{summary['seconds']:,.1f}",
        "peak memory": f"{summary['peak_memory_bytes'] / 1e6:,.0f} MB",
    }
    return f"""<!doctype html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="{POLICY}">
<title>Motifold: {title}</title><style>{STYLE}</style></head><body>
<h1>{title}</h1>
<p class="inputs">{" · ".join(f"{_text(name)}: {_text(label)}" for name, label in summary["inputs"].items())}</p>
{_opening(summary)}
<div class="panels">{_table(headline(summary))}{"".join(images)}</div>
<h2>How the inputs were read</h2>
<ul>{"".join(f"<li>{_text(note)}</li>" for note in summary["notes"])}</ul>
<h2>Settings</h2>
<div class="panels">{_table(summary["parameters"].items())}{_table(ran.items())}</div>
</body></html>
"""
