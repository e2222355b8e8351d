"""Where tasks run: in this process, or on joblib's worker processes. See also `cluster`."""

import os
import pickle
import signal
import threading
import time
from concurrent.futures import Future
from contextlib import suppress
from functools import lru_cache, partial
from numbers import Integral
from typing import Any

from dbp.errors import InputError
from dbp.options import warn_idle
from dbp.sim.running.signals import handling
from dbp.sim.running.tasks import Setup, Task

MAX_JOBS = 1024
RESUME_ADVICE = "With a results file, the same command continues from what was counted."
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class Workers:
    """Runs each task at once, in this process."""

    task_seconds = 0.25

    def slots(self) -> int:
        """Return how many tasks should be under way."""
        return 1

    def submit(self, setup: Setup, task: Task) -> Future:
        future: Future = Future()
        future.set_result(task.run(setup))
        return future

    def close(self) -> None:
        """Abandon the tasks under way."""


def count_jobs(jobs: Any, scheduler: Any) -> int:
    """Return the number of local workers, where 0 and -1 stand for one per core."""
    if not isinstance(jobs, Integral) or not -1 <= int(jobs) <= MAX_JOBS:
        raise InputError(
            f"jobs must lie between 1 and {MAX_JOBS}, or be 0 for all cores: {jobs!r}."
        )
    if scheduler is not None and jobs not in (0, 1):
        warn_idle("jobs", "the scheduler's workers do the work")
    if int(jobs) > 0:
        return int(jobs)
    from joblib import cpu_count

    return int(cpu_count())


class ProcessWorkers(Workers):
    """Runs tasks on `jobs` processes of this machine, which end with this one."""

    def __init__(self, jobs: int) -> None:
        from joblib.externals.loky import ProcessPoolExecutor

        self._jobs = jobs
        self._setups: dict[str, bytes] = {}
        self._executor = ProcessPoolExecutor(
            jobs, initializer=_follow_parent, initargs=(os.getpid(),), env=_ONE_THREAD
        )
        # The first task starts the processes, which go on ignoring Ctrl-C: it is for the parent.
        with handling(signal.SIG_IGN, signal.SIGINT):
            self._executor.submit(int)
        if os.name == "posix":
            # loky's own way needs psutil or pgrep, and with neither it leaves the workers running.
            manager = self._executor._executor_manager_thread
            manager.kill_workers = partial(_kill_workers, manager.processes)

    def slots(self) -> int:
        return 2 * self._jobs  # a worker finds its next task waiting

    def submit(self, setup: Setup, task: Task) -> Future:
        from joblib.externals.loky.backend.reduction import dumps

        if setup.key not in self._setups:
            self._setups[setup.key] = bytes(dumps(setup))
        return self._executor.submit(_run_sent, self._setups[setup.key], task)

    def close(self) -> None:
        self._executor.shutdown(kill_workers=True)


@lru_cache(maxsize=32)
def received_setup(sent: bytes) -> Setup:
    """Read a setup once on each worker, since reading a decoder object builds it."""
    return pickle.loads(sent)  # noqa: S301 (from the process whose code this worker runs)


def _run_sent(setup: bytes, task: Task) -> Any:
    return task.run(received_setup(setup))


def _kill_workers(processes: dict[int, Any], reason: str = "") -> None:
    """Kill each worker, and with its process group whatever a user's decoder has started."""
    while processes:
        pid, process = processes.popitem()
        if process.is_alive():
            os.kill(pid, signal.SIGKILL)
        with suppress(OSError):  # the group is empty, or the worker had not yet made it
            os.killpg(pid, signal.SIGKILL)
        process.join()


def _follow_parent(parent: int) -> None:
    """Give this worker a process group, and end that when the parent is killed."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os.killpg(os.getpid(), signal.SIGKILL)

    if os.name == "posix":
        os.setpgid(0, 0)
        threading.Thread(target=watch, daemon=True).start()
