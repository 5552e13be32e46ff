"""Align two networks on Slurm workers, through dask-jobqueue. Submit it with slurm.sbatch.

Other users of a cluster can reach its nodes, so the scheduler accepts only holders of certificates that are made for
this job. They are handed to the workers through a folder that only you can read.
"""

import argparse
import tempfile
from pathlib import Path

from dask_jobqueue import SLURMCluster
from distributed import Client

import motifold


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("a")
    parser.add_argument("b")
    parser.add_argument("--out", required=True, type=Path, help="a folder on a file system that all nodes share")
    parser.add_argument("--jobs", type=int, default=4, help="Slurm jobs, of eight workers each")
    parser.add_argument("--queue")
    parser.add_argument("--dry-run", action="store_true", help="print a worker's job script, and submit nothing")
    arguments = parser.parse_args()
    with (
        tempfile.TemporaryDirectory(prefix=".keys-", dir=arguments.out.resolve().parent) as keys,
        SLURMCluster(
            cores=8,
            processes=8,
            memory="32GB",
            walltime="04:00:00",
            queue=arguments.queue,
            security=True,
            shared_temp_directory=keys,
            job_script_prologue=["export DASK_DISTRIBUTED__WORKER__MEMORY__PAUSE=False"],
            scheduler_options={"dashboard": False, "dashboard_address": "127.0.0.1:0"}
            | ({"host": "127.0.0.1"} if arguments.dry_run else {}),
        ) as cluster,
    ):
        if arguments.dry_run:
            print(cluster.job_script())
            return
        cluster.scale(jobs=arguments.jobs)
        with Client(cluster) as client:
            print(motifold.align(arguments.a, arguments.b, out=arguments.out, client=client))


if __name__ == "__main__":
    main()
