"""Align two networks on Slurm workers, through dask-jobqueue (extra `slurm`). Submit it with slurm.sbatch.

Other users of a cluster can reach its nodes, so the scheduler accepts only holders of certificates that are made for
this job. They reach the workers as files in --out that only you can read, and are removed at the end.
"""

import argparse
import shlex
import signal
import sys
from importlib.util import find_spec
from pathlib import Path

import dask

import motifold
from motifold_storage.errors import missing_extra


def parse_arguments():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.ArgumentDefaultsHelpFormatter)
    parser.add_argument("a")
    parser.add_argument("b")
    parser.add_argument("--out", required=True, type=Path, help="a folder on a file system that all nodes share")
    parser.add_argument("--jobs", type=int, default=4, help="how many Slurm jobs of workers")
    parser.add_argument("--cores", type=int, default=8, help="worker processes in each job, of 4 GB each")
    parser.add_argument("--walltime", default="05:00:00", help="of each job; no less than the client's own")
    parser.add_argument("--queue", help="Slurm's partition")
    parser.add_argument("--account")
    parser.add_argument("--interface", help="the network that joins the nodes, such as ib0")
    parser.add_argument("--dry-run", action="store_true", help="print a worker's job script, and submit nothing")
    return parser.parse_args()


def align_on_slurm(arguments):
    if not (find_spec("dask_jobqueue") and find_spec("cryptography")):
        raise missing_extra("Running on Slurm", "slurm")
    from dask_jobqueue.slurm import SLURMCluster, SLURMJob
    from distributed import Client

    class QuotingJob(SLURMJob):
        """dask-jobqueue would put the certificates' paths into the job script as they are, spaces and all."""

        def __init__(self, *args, security, **options):
            files = security.get_tls_config_for_role("worker")
            flags = {"--tls-ca-file": files["ca_file"], "--tls-cert": files["cert"], "--tls-key": files["key"]}
            configured = dask.config.get("jobqueue.slurm.worker-extra-args", None) or []
            quoted = [shlex.join(flag) for flag in flags.items()]
            super().__init__(*args, worker_extra_args=[*configured, *quoted], **options)

    out = arguments.out.expanduser().resolve()
    try:
        out.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise motifold.InputError(f"Cannot use {out} as a folder: {error.strerror}. Choose another --out.") from None
    with SLURMCluster(
        job_cls=QuotingJob,
        cores=arguments.cores,
        processes=arguments.cores,
        memory=f"{4 * arguments.cores}GB",
        walltime=arguments.walltime,
        queue=arguments.queue,
        account=arguments.account,
        interface=arguments.interface,
        security=True,
        shared_temp_directory=str(out),
        scheduler_options={"dashboard": False, "dashboard_address": "127.0.0.1:0"}
        | ({"host": "127.0.0.1"} if arguments.dry_run else {}),
    ) as cluster:
        if arguments.dry_run:
            print(cluster.job_script())
            return
        cluster.scale(jobs=arguments.jobs)
        with Client(cluster) as client:
            print(motifold.align(arguments.a, arguments.b, out=out, client=client))


def main():
    # At scancel or the time limit, unwind: that cancels the workers' jobs, removes the keys and frees the folder.
    signal.signal(signal.SIGTERM, lambda number, frame: sys.exit(128 + number))
    try:
        align_on_slurm(parse_arguments())
    except motifold.MotifoldError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, motifold.InputError) else 1)


if __name__ == "__main__":
    main()
