"""Kill a job at its writes, one at a time and each in a new folder; run it again, and compare with a calm run.

    python kill_at_each_write.py FOLDER SAMPLES VERB OPTIONS_AS_JSON INPUT...

SAMPLES is 0 for every write. A removal counts as a write. On a disk the job is killed both before it opens a file
and just after, when the file is empty. Each run is a fork of this process, which saves it the start-up.
"""

import itertools
import json
import os
import re
import signal
import sys
import tempfile
import traceback
from contextlib import suppress

import numpy as np
import s3fs

import motifold
from motifold.engine import cluster
from motifold_storage.store import lease
from motifold_storage.store.chunks import checksum
from motifold_storage.store.location import Location


def at_each_write(out, step):
    """Calls `step(prepare)` at each point where the job may die. `prepare()` does the part of the write up to there."""
    call_s3, inside = s3fs.S3FileSystem._call_s3, []

    async def watched(system, method, *arguments, **options):
        if method in ("put_object", "delete_object", "delete_objects"):
            step(lambda: None)
        return await call_s3(system, method, *arguments, **options)

    def audit(event, arguments):
        if event in ("os.remove", "os.rmdir"):
            step(lambda: None)
        elif event == "open" and str(arguments[0]).startswith(out) and arguments[2] & os.O_WRONLY and not inside:
            step(lambda: None)
            step(lambda: inside.append(True) or os.open(arguments[0], arguments[2]))

    if Location(out).local:
        sys.addaudithook(audit)
    s3fs.S3FileSystem._call_s3 = watched


def in_a_fork(action):
    """The exit status, and what the action returned."""
    reader, writer = os.pipe()
    if not (child := os.fork()):
        try:
            os.write(writer, json.dumps(action()).encode())
            os._exit(0)
        except BaseException:
            traceback.print_exc()
            os._exit(1)
    os.close(writer)
    with open(reader) as pipe:
        answer = json.loads(pipe.read() or "null")
    return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), answer


def main(folder, samples, verb, options, *inputs):
    cluster.cores = lambda: 1  # one order of writes
    # A lease that is cut off before it names its holder has to be waited out. Renewals would shift the points.
    lease.TERM_SECONDS, lease.TRUST_SECONDS, lease._keep = 0.0, 0.5, lambda *arguments: None

    def run(out, doomed=None):
        """What `finish` gives, and the number of points passed."""
        points = itertools.count()

        def step(prepare):
            if next(points) == doomed:
                with suppress(FileNotFoundError):  # the first attempt to open a file comes before its folder is made
                    prepare()
                os.kill(os.getpid(), signal.SIGKILL)

        at_each_write(out, step)
        return finish(out), next(points)

    def finish(out):
        """The names of all the files that the job leaves, with a checksum of each table and chunk."""
        getattr(motifold, verb)(*inputs, out=out, quiet=True, **json.loads(options))
        assert motifold.verify(out) == []
        names = [name for name in Location(out).files() if not name.startswith(lease.LEASES)]
        compared = [name for name in names if name.endswith(".tsv") or re.search(r"/c[.\d]*$", name)]
        return dict.fromkeys(names) | {name: checksum((Location(out) / name).read()) for name in compared}

    with tempfile.TemporaryDirectory() as warm:
        expected = finish(warm)  # on a disk, which also loads the kernels
    status, (left, count) = in_a_fork(lambda: run(f"{folder}/calm"))
    assert (status, left) == (0, expected)
    points = np.linspace(0, count - 1, int(samples) + 2)[1:-1].astype(int).tolist() or range(count)
    failed = []
    for point in points:
        out = f"{folder}/{point}"
        killed, _ = in_a_fork(lambda: run(out, point))  # noqa: B023
        status, left = in_a_fork(lambda: finish(out))  # noqa: B023
        if (killed, status, left) != (-signal.SIGKILL, 0, expected):
            print(point, killed, status, set((left or {}).items()) ^ set(expected.items()), file=sys.stderr)
            failed.append(point)
    print(json.dumps({"tried": len(points), "failed": failed}))


if __name__ == "__main__":
    main(*sys.argv[1:])
