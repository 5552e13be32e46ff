"""The report as one HTML page."""

from collections.abc import Mapping
from html import escape

from motifold.report.wording import Summary, headline, verdict
from motifold_storage.store.stage import Stage


def overview(summary: Summary) -> str:
    rows = "".join(f"<tr><th>{escape(name)}</th><td>{escape(value)}</td></tr>" for name, value in headline(summary))
    return f"<p>{escape(verdict(summary))}</p><table>{rows}</table>"


def page(summary: Summary, stages: Mapping[str, Stage]) -> str:
    return f'<!doctype html><meta charset="utf-8">{overview(summary)}'
