#!/usr/bin/env bash
# Try slurm.sbatch on a real Slurm of one node: align a generated pair, cancel one job of workers midway, and compare
# the matching with that of a local run. As root, with Debian's slurm-wlm and munge and the extra `slurm` installed:
#   bash deploy/try_slurm.sh [NODES]
# Everything runs in network and process namespaces of its own, so nothing can reach it and nothing outlives it.
set -euo pipefail
cd "$(dirname "$0")/.."
if [ $$ != 1 ]; then
    exec unshare --net --uts --pid --fork --kill-child --mount-proc bash deploy/try_slurm.sh "$@"
fi

work=$(mktemp -d)
chmod 755 "$work"  # munge wants the path to its socket open to all
trap 'echo "Failed. The logs are in $work." >&2' EXIT

await() {  # await SECONDS COMMAND...
    local end=$((SECONDS + $1))
    until "${@:2}" > /dev/null 2>&1; do
        [ $SECONDS -lt $end ] || { echo "Waited in vain for: ${*:2}" >&2; exit 1; }
        sleep 0.2
    done
}
workers() { squeue --noheader --name dask-worker --format %i "$@"; }
both_workers_run() { [ "$(workers --states running | wc -l)" = 2 ]; }
queue_is_empty() { [ -z "$(squeue --noheader)" ]; }
node_is_idle() { [ "$(sinfo --noheader --format %t)" = idle ]; }

hostname localhost
ip link set lo up
ip address add 127.0.0.2/8 dev lo  # Slurm's name lookups fail where 127.0.0.1 is the only address
mungekey --create --keyfile "$work/munge.key"
munged --key-file "$work/munge.key" --socket "$work/munge.socket" --pid-file "$work/munge.pid" \
    --seed-file "$work/munge.seed" --log-file "$work/munge.log"
export SLURM_CONF=$work/slurm.conf
cat > "$SLURM_CONF" << END
ClusterName=trial
SlurmctldHost=localhost(127.0.0.1)
SlurmUser=root
AuthInfo=socket=$work/munge.socket
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_Core_Memory
SlurmdParameters=config_overrides
StateSaveLocation=$work/state
SlurmdSpoolDir=$work/spool
SlurmctldPidFile=$work/slurmctld.pid
SlurmdPidFile=$work/slurmd.pid
SlurmctldLogFile=$work/slurmctld.log
SlurmdLogFile=$work/slurmd.log
NodeName=localhost NodeAddr=127.0.0.1 CPUs=4 RealMemory=16000
PartitionName=trial Nodes=localhost Default=YES MaxTime=INFINITE
END
slurmctld
slurmd
await 60 node_is_idle

python -m motifold generate geometric --nodes "${1:-10000}" --out "$work/pair"
pair=("$work/pair/a.tsv" "$work/pair/b.tsv")
python -m motifold align "${pair[@]}" --out "$work/local" --quiet

out=$work/not/made/yet
export SBATCH_OUTPUT=$work/slurm-%j.out
sbatch --wait deploy/slurm.sbatch "${pair[@]}" --out "$out" --jobs 2 --cores 1 --interface lo &
client=$!
await 300 both_workers_run
await 600 test -d "$out/store.zarr/b/graph"
cancelled=$(workers | head -n 1)
scancel "$cancelled"
[ ! -e "$out/matching.tsv" ] || { echo "The job ended before a worker was cancelled. Give more nodes." >&2; exit 1; }
wait $client
await 60 queue_is_empty

grep --quiet "Registered to" "$work/slurm-$cancelled.out"
cat "$work/slurm-1.out"
if grep --quiet Traceback "$work/slurm-1.out" || compgen -G "$out/.dask-jobqueue*"; then exit 1; fi
cmp "$work/local/matching.tsv" "$out/matching.tsv"
echo "With job $cancelled cancelled midway, Slurm gave the matching of the local run."
trap - EXIT
rm -r "$work"
