"""Checking that a cluster runs the client's Python and Motifold, without sending it any code.

Bytecode of one minor version of Python crashes another. So the questions here are Dask's own, or call functions of the
standard library, which travel by name.
"""

import sys
from pkgutil import resolve_name
from typing import Any, NamedTuple

from motifold import version
from motifold.engine.cluster import UnfitWorkerError


class Versions(NamedTuple):
    python: str  # the major and minor number, such as "3.11"
    motifold: str

    @staticmethod
    def here() -> "Versions":
        return Versions(f"{sys.version_info.major}.{sys.version_info.minor}", version.__version__)


def check_cluster(client: Any, wanted: Versions) -> None:
    """Refuse the scheduler, or the first worker, that differs. The scheduler needs no Motifold."""
    reports = client.get_versions()
    processes = {f"Worker {address}": report for address, report in reports["workers"].items()}
    for name, report in ({"The Dask scheduler": reports["scheduler"]} | processes).items():
        python = ".".join(report["host"]["python"].split(".")[:2])
        if python != wanted.python:
            raise UnfitWorkerError(
                f"{name} runs Python {python}, and this client runs {wanted.python}. Use the same version for the "
                "client, the scheduler and every worker."
            )
    for address, found in client.run(resolve_name, "motifold.version:__version__", on_error="return").items():
        if isinstance(found, str | ImportError) and found != wanted.motifold:  # any other error: it has just left
            raise UnfitWorkerError(
                f"Worker {address} has {f'Motifold {found}' if isinstance(found, str) else 'no Motifold'}, and this "
                f"client has {wanted.motifold}. Install the same version on every worker."
            )
