"""Workers on a Dask cluster, which must prove that they run what this process would.

Tasks travel as bytes inside functions that need no dbp, so that a worker of any release, or of
none, can say what it has before it reads them.
"""

import asyncio
import logging
import math
import time
from collections.abc import Callable
from concurrent.futures import CancelledError, Future
from contextlib import suppress
from typing import Any
from weakref import WeakSet

import dbp
from dbp.errors import InputError
from dbp.sim.errors import SimulationError
from dbp.sim.running.proof import proof_of
from dbp.sim.running.tasks import Setup, Task
from dbp.sim.running.workers import RESUME_ADVICE, Workers

logger = logging.getLogger("dbp.sim")

_CONNECT_SECONDS = 10
# Dask blames a task once a few workers have died holding it. When a node is lost, it hands the
# node's tasks from one dead worker to the next, so they are sent again after these pauses.
_RESEND_SECONDS = (1, 2, 4)


class DaskWorkers(Workers):
    """Dask repeats the tasks of a worker that dies, and workers may join at any time."""

    def __init__(self, scheduler: Any) -> None:
        self._owns_client = isinstance(scheduler, str)
        self._client = _connect(scheduler) if self._owns_client else scheduler
        self._release, self._attempt = _portable_functions()
        self._setups: dict[str, Any] = {}
        self._futures: WeakSet[Future] = WeakSet()
        self._threads = -1
        self._next_census = 0.0
        try:
            self._check_releases()
        except BaseException:
            self.close()
            raise

    def slots(self) -> int:
        if time.monotonic() > self._next_census:
            self._next_census = time.monotonic() + 1
            self._check_running()
            try:
                threads = sum(self._client.nthreads().values())
            except OSError as error:
                raise _lost_cluster(error) from error
            if threads == 0 != self._threads:
                logger.warning("dbp: waiting for Dask workers.")
            self._threads = threads
            # One scheduler handles a few hundred tasks a second with ease.
            self.task_seconds = max(0.5, threads / 200)
        # An adaptive cluster asks for a thread for each target duration of work that waits. Twice
        # that for each present thread lets it double.
        queued = math.ceil(2 * _target_seconds() / self.task_seconds)
        return max(1, max(2, queued) * self._threads)

    def submit(self, setup: Setup, task: Task) -> Future:
        self._check_running()
        outcome = self._outcome(setup, task, proof_of(setup, task, setup.code.fingerprint))
        # Dask's own executor fails, or never answers, if a result is lost before it is fetched.
        future = asyncio.run_coroutine_threadsafe(outcome, self._client.loop.asyncio_loop)
        self._futures.add(future)
        return future

    def close(self) -> None:
        if self._client.status == "running":
            for future in list(self._futures):
                future.cancel()
        self._setups.clear()
        if self._owns_client:
            self._client.close(timeout=_CONNECT_SECONDS)

    async def _outcome(self, setup: Setup, task: Task, expected: dict[str, str]) -> Any:
        """In the client's thread: run a task, again if its workers die, and check its proof."""
        from distributed import KilledWorker

        for pause in (0, *_RESEND_SECONDS):
            await asyncio.sleep(pause)
            with suppress(KilledWorker):
                address, release, proof, tally = await self._send(setup, task)
                _check_worker(address, release)
                for name, value in expected.items():
                    if proof[name] != value:
                        raise _refusal(address, f"{name} {proof[name]}", value)
                return tally
        raise SimulationError(
            f"A task was sent {len(_RESEND_SECONDS) + 1} times, and each time its Dask workers "
            "died. Their logs say why: a decoder may crash, or memory run out. " + RESUME_ADVICE
        )

    async def _send(self, setup: Setup, task: Task) -> tuple:
        from distributed.protocol.pickle import dumps

        self._check_running()
        sent = self._setups.get(setup.key)
        if sent is None or sent.status == "error":
            # Unlike scattered data, a task's result is made again after the death of its worker.
            sent = self._setups[setup.key] = self._client.submit(bytes, dumps(setup), pure=False)
        future = self._client.submit(self._attempt, dbp.__version__, sent, dumps(task), pure=False)
        try:
            return await future
        except (CancelledError, OSError) as error:
            raise _lost_cluster(str(error) or "the scheduler cancelled a task") from error
        finally:
            future.release()

    def _check_running(self) -> None:
        if self._client.status != "running":
            raise _lost_cluster("the scheduler is gone")

    def _check_releases(self) -> None:
        """Refuse a wrong installation before any work. Later workers are checked by their tasks."""
        try:
            on_scheduler = self._client.run_on_scheduler(self._release)
            on_workers = self._client.run(self._release, on_error="ignore")
        except OSError as error:
            raise _lost_cluster(error) from error
        if on_scheduler is None:
            raise SimulationError(
                f"The Dask scheduler cannot import dbp. Install dbp {dbp.__version__} where the "
                "scheduler and its workers run, and start them again."
            )
        for address, release in on_workers.items():
            _check_worker(address, release)


def _portable_functions() -> tuple[Callable[..., Any], Callable[..., Any]]:
    """Return functions that are sent as code, being local. They must use no name of this module."""

    def release() -> str | None:
        try:
            from dbp import __version__
        except ImportError:
            return None
        return __version__

    def dbp_task(wanted: str, setup: bytes, task: bytes) -> tuple:
        from distributed import get_worker

        if release() != wanted:
            return get_worker().address, release(), None, None
        from dbp.sim.running.proof import run_with_proof

        return get_worker().address, release(), *run_with_proof(setup, task)

    return release, dbp_task


def _check_worker(address: str, release: str | None) -> None:
    if release != dbp.__version__:
        raise _refusal(address, f"dbp {release}" if release else "no dbp", f"dbp {dbp.__version__}")


def _refusal(address: str, theirs: str, ours: str) -> SimulationError:
    return SimulationError(
        f"The Dask worker {address} has {theirs}, and this process has {ours}. Nothing from that "
        "worker was counted. Install the same dbp on every machine, and start the workers again."
    )


def _target_seconds() -> float:
    from dask import config
    from dask.utils import parse_timedelta

    return float(parse_timedelta(config.get("distributed.adaptive.target-duration", "5s")))


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("A scheduler needs Dask: pip install 'dbp[cluster]'.") from None
    try:
        if not address.strip():  # Dask would start a cluster of its own
            raise ValueError("the address is empty")
        return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(
            f"Cannot reach a Dask scheduler at {address!r}: {error}. Give the address that "
            "`dask scheduler` prints, as in tcp://HOST:8786."
        ) from None


def _lost_cluster(reason: object) -> SimulationError:
    return SimulationError(f"The Dask cluster failed: {reason}. {RESUME_ADVICE}")
