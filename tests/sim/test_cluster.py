"""Dask clusters on loopback."""

import hashlib
import os
import signal
import subprocess
import sys
import time
from importlib import import_module
from pathlib import Path
from unittest import mock

import pytest

import dbp
from dbp.cli.user_decoders import load_decoder
from dbp.errors import InputError
from dbp.sim import SimulationError, calibrate, read_results
from dbp.sim.running.cluster import DaskWorkers
from tests.sim.toys import (
    CODE,
    DECODERS,
    SETTINGS,
    Bayes,
    Doomed,
    Laplace,
    Nearest,
    Summing,
    histogram,
    untimed,
)

distributed = pytest.importorskip("distributed")
pytestmark = pytest.mark.skipif(os.name != "posix", reason="uses POSIX signals")

ROOT = Path(__file__).parents[2]
LOOPBACK = {
    "host": "127.0.0.1",
    "threads_per_worker": 1,
    "silence_logs": 50,
    "dashboard_address": None,
    "scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"},
}


@pytest.fixture(scope="module")
def cluster():
    with distributed.LocalCluster(
        n_workers=2, env={"PYTHONPATH": str(ROOT)}, **LOOPBACK
    ) as running:
        yield running


def test_dask_estimates_like_one_job(cluster):
    settings = {"code": "repetition:3", "decoders": Summing(), "ebn0": 12, "rare": True}
    points = dbp.simulate(scheduler=cluster.scheduler_address, **settings)
    assert points[0].method == "estimated"
    assert untimed(points) == untimed(dbp.simulate(**settings))


def test_dask_counts_like_one_job(cluster, expected):
    points = dbp.simulate(CODE, DECODERS, scheduler=cluster.scheduler_address, **SETTINGS)
    assert untimed(points) == expected


def test_dask_calibrates_like_one_job(cluster):
    found = calibrate(CODE, Bayes(), scheduler=cluster.scheduler_address, **SETTINGS)
    assert [*map(histogram, found)] == [*map(histogram, calibrate(CODE, Bayes(), **SETTINGS))]


def test_dask_workers_get_the_text_of_a_decoder_file(cluster, expected, tmp_path):
    path = tmp_path / "mine.py"
    path.write_text(
        "from tests.sim.toys import Nearest\n"
        "class Mine(Nearest):\n    def __init__(self, code): super().__init__(5)"
    )
    decoder = load_decoder(f"{path}:Mine", CODE)
    path.unlink()
    points = dbp.simulate(CODE, decoder, scheduler=cluster.scheduler_address, **SETTINGS)
    assert [p.error_frames for p in points] == [p.error_frames for p in expected[:3]]


def test_dask_takes_a_client_specs_and_a_user_channel(cluster):
    arguments = {"code": "hamming:7", "decoders": "turbo", "channel": Laplace(0.6)}
    with cluster.get_client() as client:
        points = dbp.simulate(**arguments, scheduler=client)
        assert client.status == "running"
    assert untimed(points) == untimed(dbp.simulate(**arguments))


def test_dask_counts_alike_after_a_worker_dies(cluster, expected, tmp_path):
    decoders = [DECODERS[0], Doomed(tmp_path / "died")]
    points = dbp.simulate(CODE, decoders, scheduler=cluster.scheduler_address, **SETTINGS)
    assert (tmp_path / "died").exists()
    assert untimed(points) == expected


NODE = """
import asyncio, sys
from distributed import Worker

async def main():
    options = {"nthreads": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    workers = [await Worker(sys.argv[1], silence_logs=50, **options) for _ in range(16)]
    await workers[0].finished()

asyncio.run(main())
"""


def test_dask_counts_alike_after_a_node_of_sixteen_workers_is_lost(expected, tmp_path):
    options = {"n_workers": 1, "processes": False, "protocol": "tcp", **LOOPBACK}
    with distributed.LocalCluster(**options) as small, small.get_client() as client:
        small.scheduler.allowed_failures = 0  # else it is luck whether a task meets four dead ones
        command = [sys.executable, "-c", NODE, small.scheduler_address]
        with subprocess.Popen(command, env=os.environ | {"PYTHONPATH": str(ROOT)}) as node:
            try:
                client.wait_for_workers(17, timeout=120)
                decoders = [DECODERS[0], Doomed(tmp_path / "died")]
                points = dbp.simulate(CODE, decoders, scheduler=client, **SETTINGS)
                assert node.wait(10) == -signal.SIGKILL
            finally:
                node.kill()
    assert untimed(points) == expected


def test_a_task_that_kills_every_worker_is_given_up(cluster, tmp_path, monkeypatch):
    parent = os.getpid()

    class Deadly(Nearest):
        def decode(self, llr):
            if os.getpid() != parent:
                (tmp_path / str(os.getpid())).touch()
                os.kill(os.getpid(), signal.SIGKILL)
            return super().decode(llr)

    monkeypatch.setattr(cluster.scheduler, "allowed_failures", 0)
    monkeypatch.setattr("dbp.sim.running.cluster._RESEND_SECONDS", (0,))
    with pytest.raises(SimulationError, match="sent 2 times, and each time its Dask workers died"):
        dbp.simulate(CODE, Deadly(), ebn0=2, max_frames=8, scheduler=cluster.scheduler_address)
    assert len(list(tmp_path.iterdir())) == 2


@pytest.mark.parametrize("address", ["", "smoke://signals"])
def test_a_malformed_address_is_explained(address):
    with pytest.raises(InputError, match="Cannot reach a Dask scheduler"):
        dbp.simulate(CODE, DECODERS, scheduler=address, **SETTINGS)


@pytest.fixture
def alter_workers(cluster):
    """Give a function that changes an attribute on the workers until the test ends."""

    def load():
        import_module("dbp.sim.running.proof")

    def alter(target, value):
        mock.patch(target, value).start()

    def restore():
        mock.patch.stopall()

    with cluster.get_client() as client:
        client.wait_for_workers(2)
        # Else a patch and a task left over may both import numba on a new worker, which fails.
        client.run(load)
        yield lambda *change, **which: client.run(alter, *change, **which)
        client.run(restore)


def refusal(cluster, out):
    with pytest.raises(SimulationError, match="Dask worker tcp://127") as failure:
        dbp.simulate(CODE, "turbo", scheduler=cluster.scheduler_address, out=out, **SETTINGS)
    assert failure.value.points == read_results(out) == []
    return str(failure.value)


def test_one_worker_of_another_release_stops_the_run_at_once(cluster, alter_workers, tmp_path):
    alter_workers("dbp.__version__", "0.1.0", workers=list(cluster.scheduler.workers)[:1])
    message = refusal(cluster, tmp_path / "r.csv")
    assert f"has dbp 0.1.0, and this process has dbp {dbp.__version__}" in message


@pytest.mark.parametrize(
    ("target", "value", "message"),
    [
        ("dbp.__version__", "0.1.0", "has dbp 0.1.0"),
        ("dbp.decoders.TurboDecoder.revision", 77, "(revision 77)"),
        ("dbp.decoders.Decoder.settings", "turbo:other", "the decoder turbo:other"),
        ("hashlib.sha256", hashlib.sha3_256, "the code fingerprint"),
    ],
)
def test_every_task_proves_what_it_ran(cluster, alter_workers, tmp_path, target, value, message):
    alter_workers(target, value)
    with mock.patch.object(DaskWorkers, "_check_releases"):  # as if the workers joined later
        assert message in refusal(cluster, tmp_path / "r.csv")


def test_an_adaptive_cluster_grows():
    class Waiting(Nearest):
        """Takes time but no CPU, and ends the run once the cluster has three workers."""

        def decode(self, llr):
            time.sleep(len(llr) / 1000)
            if len(llr) > 2 and len(distributed.get_client().nthreads()) > 2:
                raise InputError("grown")
            return super().decode(llr)

    options = {"n_workers": 0, "processes": False, "protocol": "tcp", **LOOPBACK}
    with distributed.LocalCluster(**options) as adaptive, adaptive.get_client() as client:
        adaptive.adapt(minimum=1, maximum=3, interval="100ms")
        with pytest.raises(InputError, match="grown"):
            dbp.simulate(CODE, Waiting(), ebn0=12, max_seconds=60, scheduler=client)


def test_a_scheduler_without_dbp_gives_one_message(tmp_path):
    script = (
        "import sys; sys.modules['dbp'] = None\n"
        "from distributed import LocalCluster\n"
        f"with LocalCluster(n_workers=0, **{LOOPBACK!r}) as cluster:\n"
        "    print(cluster.scheduler_address, flush=True); sys.stdin.read()"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", script], cwd=tmp_path, **pipes) as scheduler:
        address = scheduler.stdout.readline().strip()
        with pytest.raises(SimulationError, match="scheduler cannot import dbp"):
            dbp.simulate(CODE, DECODERS, scheduler=address, **SETTINGS)
