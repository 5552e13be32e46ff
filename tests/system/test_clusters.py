"""A scheduler without Motifold and threaded workers, over TLS, with the store on an S3 server. All on loopback."""

import json
import os
import shlex
import shutil
import socket
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path
from unittest.mock import Mock

import pytest
import yaml
from dask.utils import parse_timedelta
from distributed import Security

from processes import DASK_WITHOUT_MOTIFOLD, wait_for
from s3_server import KEY, SECRET, serving
from support import COMMAND, cli

DEPLOY = Path(__file__).parents[2] / "deploy"
# The inputs exist only in this process's memory, so no worker can read them.
CLIENT = """
import fsspec, json, sys, motifold
files, memory = motifold.generate(nodes=60, out="pair"), fsspec.filesystem("memory")
for name, path in files.items():
    memory.pipe(f"/{name}.tsv", path.read_bytes())
method = {"method": "lambda-tame", "iterations": 2}
there = motifold.align("memory://a.tsv", "memory://b.tsv", **method, out=sys.argv[2], scheduler=sys.argv[1])
here = motifold.align(files["a"], files["b"], **method)
same = there.to_dict() == here.to_dict() == motifold.open(sys.argv[2]).to_dict()
print(json.dumps([same, there.summary["workers"]]))
"""


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@pytest.fixture
def services(tmp_path, monkeypatch):
    security, port = Security.temporary(), free_port()
    (tmp_path / "cert.pem").write_text(security.tls_ca_file)
    (tmp_path / "key.pem").write_text(security.tls_client_key)
    pair = {"cert": str(tmp_path / "cert.pem"), "key": str(tmp_path / "key.pem")}
    tls = {"ca-file": pair["cert"], "client": pair, "scheduler": pair, "worker": pair}
    (tmp_path / "dask.yaml").write_text(json.dumps({"distributed": {"comm": {"require-encryption": True, "tls": tls}}}))
    env, address = {"DASK_CONFIG": str(tmp_path / "dask.yaml")}, f"tls://127.0.0.1:{port}"
    quiet = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    commands = {
        "scheduler": ["-c", DASK_WITHOUT_MOTIFOLD, "scheduler", "--protocol", "tls", "--port", str(port)],
        "worker": ["-m", "dask", "worker", address, "--nworkers", "2", "--nthreads", "2"],
    }
    with serving(monkeypatch) as server, ExitStack() as stack, open(tmp_path / "cluster.log", "w") as log:
        for name, command in commands.items():
            (home := tmp_path / name).mkdir()
            process = subprocess.Popen([sys.executable, *command, *quiet], env=os.environ | env, cwd=home, stderr=log)
            stack.callback(process.wait, 30)
            stack.callback(process.terminate)
        wait_for(lambda: (tmp_path / "cluster.log").read_text().count("Registered to") >= 2)
        yield address, env, server


@pytest.mark.slow
def test_a_job_on_a_remote_cluster_and_store(services, tmp_path):
    address, env, server = services
    bucket, out = server.files, f"{server.bucket}/me@lab"
    without_certificate = subprocess.Popen(  # it keeps trying for a while, so it does that meanwhile
        [*COMMAND, "demo", "--scheduler", address], stderr=subprocess.PIPE, text=True
    )
    done = subprocess.run(
        [sys.executable, "-c", CLIENT, address, f"s3://{out}"],
        env=os.environ | env,
        cwd=tmp_path,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout) == [True, "2 worker processes"]
    kept = bucket.cat(bucket.find(out))
    assert {f"{out}/matching.tsv", f"{out}/report.html", f"{out}/summary.json"} <= set(kept)
    assert not any("scratch" in name for name in kept)
    everything = b"".join(kept.values()) + (done.stderr + (tmp_path / "cluster.log").read_text()).encode()
    assert KEY.encode() not in everything
    assert SECRET.encode() not in everything
    bucket.rm_file(f"{out}/store.zarr/matching/nodes/partner/c.0")
    assert "matching/nodes/partner/c.0 is missing" in cli("verify", f"s3://{out}", env=env).stderr
    assert "TLS" in without_certificate.communicate(timeout=120)[1]
    assert without_certificate.returncode == 2


def test_no_deployment_publishes_the_scheduler():
    compose = yaml.safe_load((DEPLOY / "compose.yaml").read_text())
    assert not any("ports" in service or "network_mode" in service for service in compose["services"].values())
    assert all("data:/data" in service["volumes"] for service in compose["services"].values())
    dask_cluster, policy, _ = yaml.safe_load_all((DEPLOY / "kubernetes.yaml").read_text())
    assert dask_cluster["spec"]["scheduler"]["service"]["type"] == "ClusterIP"
    assert policy["spec"]["podSelector"]["matchLabels"] == {"dask.org/cluster-name": dask_cluster["metadata"]["name"]}
    assert "EXPOSE" not in (DEPLOY / "Dockerfile").read_text()


def test_one_service_builds_the_image_and_none_pulls_it():
    services = yaml.safe_load((DEPLOY / "compose.yaml").read_text())["services"].values()
    assert sum("build" in service for service in services) == 1
    assert {(service["image"], service["pull_policy"]) for service in services} == {("motifold", "never")}


def test_the_scheduler_has_the_ports_that_the_operator_asks_for():
    scheduler = next(yaml.safe_load_all((DEPLOY / "kubernetes.yaml").read_text()))["spec"]["scheduler"]
    (container,) = scheduler["spec"]["containers"]
    offered = {port["name"]: port["containerPort"] for port in container["ports"]}
    served = {port["name"]: offered[port["targetPort"]] for port in scheduler["service"]["ports"]}
    assert served == {"tcp-comm": 8786, "http-dashboard": 8787}


def test_the_kubernetes_job_waits_for_its_scheduler(monkeypatch):
    pod = list(yaml.safe_load_all((DEPLOY / "kubernetes.yaml").read_text()))[-1]["spec"]["template"]["spec"]
    (waiter,), (client,) = pod["initContainers"], pod["containers"]
    code, address = waiter["args"][2:]
    monkeypatch.setattr(sys, "argv", ["-c", address])
    monkeypatch.setattr("distributed.Client", connect := Mock())
    exec(code, {})
    assert (waiter["image"], *connect.call_args.args) == (client["image"], client["args"][-1])
    assert parse_timedelta(connect.call_args.kwargs["timeout"]) >= 600


def test_the_slurm_script_names_the_extra_that_it_needs(tmp_path):
    without = (
        "import runpy, sys; sys.modules['cryptography'] = None; runpy.run_path(sys.argv.pop(1), run_name='__main__')"
    )
    words = [DEPLOY / "slurm.py", "a", "b", "--out", tmp_path, "--dry-run"]
    done = subprocess.run([sys.executable, "-c", without, *words], capture_output=True, text=True)
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert '".[slurm]"' in done.stderr


@pytest.mark.slow
def test_a_job_on_a_real_slurm():
    if not (shutil.which("slurmctld") and shutil.which("munged") and os.geteuid() == 0):
        pytest.skip("needs root, and Debian's slurm-wlm and munge")
    path = {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    subprocess.run(["bash", DEPLOY / "try_slurm.sh"], env=os.environ | path, check=True)


def test_the_slurm_job_uses_tls(tmp_path):
    script = subprocess.check_output(
        [sys.executable, DEPLOY / "slurm.py", "a", "b", "--out", tmp_path / "not yet/it's; new", "--dry-run"], text=True
    )
    assert "#SBATCH --cpus-per-task=8" in script
    assert "tls://" in script
    words = shlex.split(script.strip().splitlines()[-1])
    for flag in "--tls-ca-file", "--tls-cert", "--tls-key":
        assert Path(words[words.index(flag) + 1]).parent == tmp_path / "not yet/it's; new"
    assert subprocess.run([shutil.which("bash"), "-n", DEPLOY / "slurm.sbatch"]).returncode == 0
