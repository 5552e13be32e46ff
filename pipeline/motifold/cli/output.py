"""What a command prints on standard output."""

import json
import textwrap
from collections.abc import Mapping
from typing import Any

from motifold.report.wording import headline, verdict
from motifold_storage.errors import printable


def show(summary: Mapping[str, Any], out: str | None, as_json: bool) -> None:
    if as_json:
        print(json.dumps(summary, indent=2))
        return
    rows = [*headline(summary), *([("results in", out)] if out else [])]
    width = max(len(name) for name, _ in rows)
    for name, value in rows:
        print(f"{name:<{width}}  {printable(value)}")
    print(textwrap.fill(verdict(summary), 100))
