"""The entry point: exit codes, and one message for each expected failure."""

import gc
import os
import signal
import sys
import threading
from contextlib import suppress
from types import FrameType

from motifold.cli.start_up import loading_libraries
from motifold_storage.errors import InputError, MotifoldError, printable

GRACE_SECONDS = 4  # how long an interrupted job may take to close; the store is safe however it ends

_exit_code = 128 + signal.SIGINT


def main() -> None:
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")  # Arrow's own allocator holds on to freed memory
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # jobs use no more, and idle ones spin while they start
    for number in signal.SIGINT, signal.SIGTERM:  # Slurm and Kubernetes end a job with the second
        signal.signal(number, _interrupt)
    from motifold.cli.commands import app

    try:
        app(prog_name="motifold", obj=loading_libraries)
    except MotifoldError as error:
        print(f"error: {printable(str(error))}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
    except KeyboardInterrupt:
        _leave()
    except SystemExit as stop:
        if stop.code == 130:
            _leave()
        gc.freeze()  # Python would otherwise search everything for garbage before it exits
        raise


def _interrupt(number: int, frame: FrameType | None) -> None:
    global _exit_code
    _exit_code = 128 + number
    for ignored in signal.SIGINT, signal.SIGTERM:
        signal.signal(ignored, signal.SIG_IGN)
    watchdog = threading.Timer(GRACE_SECONDS, _leave)
    watchdog.daemon = True
    watchdog.start()
    raise KeyboardInterrupt


def _leave() -> None:
    """End our own child processes, then this one, without waiting for a kernel to return."""
    import psutil

    print("Interrupted. Run the same command again to go on from here.", file=sys.stderr, flush=True)
    os.dup2(os.open(os.devnull, os.O_WRONLY), 2)  # a killed resource tracker is restarted, and would then complain
    children = psutil.Process().children(recursive=True)
    for child in children:
        with suppress(psutil.Error):
            child.kill()
    psutil.wait_procs(children, timeout=2)
    os._exit(_exit_code)
