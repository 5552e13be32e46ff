#!/usr/bin/env bash
#SBATCH --job-name=motifold
#SBATCH --cpus-per-task=2
#SBATCH --mem=6G
#SBATCH --time=05:00:00
# The client and the scheduler. From the repository's root, in an environment with Motifold's extra `slurm`:
#   sbatch deploy/slurm.sbatch a.tsv b.tsv --out /scratch/me/run --jobs 4
set -euo pipefail
exec python deploy/slurm.py "$@"
