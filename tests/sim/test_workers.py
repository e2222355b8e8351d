"""Real processes: local workers and signals."""

import os
import signal
import subprocess
import sys
import time
from collections import Counter
from pathlib import Path

import numpy as np
import pytest

import dbp
from dbp.sim import SimulationError, read_results
from tests.sim.toys import CODE, DECODERS, SETTINGS, Doomed, Nearest, Witness, draw, untimed

pytestmark = pytest.mark.skipif(os.name != "posix", reason="uses POSIX signals")


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def test_two_jobs_count_like_one(expected):
    assert untimed(dbp.simulate(CODE, DECODERS, jobs=2, **SETTINGS)) == expected


def test_an_idle_option_is_named_once_and_not_by_each_worker(capfd):
    with pytest.warns(UserWarning, match="`iterations` does nothing") as caught:
        dbp.simulate(CODE, "turbo:iterations=3", jobs=2, ebn0=2, max_frames=100)
    assert len(caught) == 1
    assert "does nothing" not in capfd.readouterr().err


def test_a_worker_reads_its_decoders_once(tmp_path):
    class Costly(Nearest):
        def __setstate__(self, state):
            vars(self).update(state)
            with open(tmp_path / "builds", "a") as file:
                file.write(f"{os.getpid()}\n")

    dbp.simulate(CODE, Costly(), jobs=2, **SETTINGS)
    assert set(Counter((tmp_path / "builds").read_text().split()).values()) == {1}


def test_four_workers_and_a_resumed_run_see_each_frame_once(tmp_path):
    frames = [row.tobytes() for row in draw(6000).llr]  # drawn before any worker starts
    settings = {"ebn0": 2, "max_errors": "inf", "jobs": 4, "out": tmp_path / "r.csv"}
    for limit in (2500, 6000):
        dbp.simulate(CODE, Witness(tmp_path), max_frames=limit, **settings)
    logs = (np.fromfile(path, np.float32).reshape(-1, 7) for path in tmp_path.glob("*.llr"))
    seen = Counter(row.tobytes() for log in logs for row in log)
    assert len(set(frames)) == 6000
    assert {seen[frame] for frame in frames} == {1}


def test_a_killed_worker_is_reported_and_the_run_resumes(expected, tmp_path):
    decoders = [DECODERS[0], Doomed(tmp_path / "died")]
    with pytest.raises(SimulationError, match="worker process died") as failure:
        dbp.simulate(CODE, decoders, jobs=2, out=tmp_path / "r.csv", **SETTINGS)
    assert (tmp_path / "died").exists()
    assert set(untimed(read_results(tmp_path / "r.csv"))) == set(untimed(failure.value.points))
    assert untimed(dbp.simulate(CODE, DECODERS, out=tmp_path / "r.csv", **SETTINGS)) == expected


@pytest.fixture
def endless_run(tmp_path):
    """Start `dbp sim` in a process group of its own, and wait for its first row."""
    started = []

    def start(jobs):
        out = tmp_path / "r.csv"
        command = "-m dbp sim hamming:7 --decoder turbo --ebn0 8 --max-errors inf --max-frames inf"
        arguments = [sys.executable, *command.split(), "--jobs", str(jobs), "--out", str(out)]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        started.append(process := subprocess.Popen(arguments, start_new_session=True, **pipes))
        wait_for(lambda: process.poll() is not None or (out.exists() and read_results(out)))
        return process, out

    yield start
    for process in started:
        if process.poll() is None:
            os.killpg(process.pid, signal.SIGKILL)


def assert_resumes_exactly(out):
    settings = {"ebn0": 8, "max_errors": read_results(out)[0].frame_errors + 5, "max_frames": "inf"}
    resumed = dbp.simulate("hamming:7", "turbo", out=out, **settings)
    assert untimed(resumed) == untimed(dbp.simulate("hamming:7", "turbo", **settings))


def test_kill_9_leaves_no_worker_and_the_run_resumes(endless_run):
    process, out = endless_run(jobs=2)
    process.kill()
    process.communicate(timeout=60)  # the pipes close when the last worker has gone
    assert process.returncode == -signal.SIGKILL
    assert_resumes_exactly(out)


@pytest.mark.parametrize(("number", "jobs"), [(signal.SIGINT, 2), (signal.SIGTERM, 1)])
def test_an_interrupted_run_prints_and_records_what_there_is(endless_run, number, jobs):
    process, out = endless_run(jobs)
    os.killpg(process.pid, number)
    table, messages = process.communicate(timeout=60)
    assert process.returncode == 130
    assert str(read_results(out)[0].frames) in table.split()
    assert "The same command continues" in messages
    assert "Traceback" not in messages


BARE_MACHINE = """
import os, signal, subprocess, sys
sys.modules["psutil"] = None
import dbp
from tests.sim.toys import CODE, DECODERS, SETTINGS, Nearest

parent = os.getpid()

class Ending(Nearest):
    def __init__(self, end):
        super().__init__()
        self.end = end

    def decode(self, llr):
        if os.getpid() != parent and len(llr) > 100:
            self.end()
        return super().decode(llr)

def start_a_child():
    if not hasattr(sys, "child"):
        sys.child = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(200)"])

def interrupt():
    try:
        os.close(os.open(sys.argv[1], os.O_CREAT | os.O_EXCL))
        os.kill(parent, signal.SIGINT)
    except FileExistsError:
        pass

signal.signal(signal.SIGINT, signal.default_int_handler)
for end in start_a_child, lambda: 1 / 0, lambda: os._exit(1), interrupt:
    try:
        limit = "inf" if end is interrupt else 2000
        dbp.simulate(CODE, Ending(end), ebn0=9, max_errors="inf", max_frames=limit, jobs=2)
        print("done")
    except BaseException as error:
        print(type(error).__name__)
"""


def test_workers_end_without_psutil_or_pgrep(tmp_path):
    environment = os.environ | {"PATH": str(tmp_path), "PYTHONPATH": str(Path(__file__).parents[2])}
    command = [sys.executable, "-c", BARE_MACHINE, str(tmp_path / "interrupted")]
    # The pipes close only when the last worker, and the last child of one, has gone.
    run = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=120)
    assert run.stdout.split() == ["done", "ZeroDivisionError", "SimulationError", "Interrupted"]
    assert "Traceback" not in run.stderr
