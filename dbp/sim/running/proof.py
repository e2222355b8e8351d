"""What a Dask worker has built for a task, to be held against what this process has."""

import copy
import pickle
from functools import lru_cache
from typing import Any

from dbp.sim.frames import FrameSource
from dbp.sim.running.tasks import Setup, Task, warm_decoder
from dbp.sim.running.workers import received_setup


def run_with_proof(sent_setup: bytes, sent_task: bytes) -> tuple[dict[str, str], Any]:
    """On a worker: return what it has built for a task, and the task's tally."""
    setup = received_setup(sent_setup)
    task = pickle.loads(sent_task)  # noqa: S301 (from the Dask client, whose code a worker runs)
    return proof_of(setup, task, _own_fingerprint(sent_setup)), task.run(setup)


@lru_cache(maxsize=32)
def _own_fingerprint(sent_setup: bytes) -> str:
    code = copy.copy(received_setup(sent_setup).code)
    vars(code).pop("fingerprint", None)  # the client's value came along
    return code.fingerprint


def proof_of(setup: Setup, task: Task, fingerprint: str) -> dict[str, str]:
    """Return what the counts of a task are recorded under."""
    source = FrameSource(setup.code, task.channel, task.seed)
    decoders = [warm_decoder(setup, index, source) for index in task.decoders]
    versions = (f"{each.settings} (revision {getattr(each, 'revision', 0)})" for each in decoders)
    return {
        "the code fingerprint": fingerprint[:16],
        "the channel": task.channel.settings,
        "the decoder": " and ".join(versions),
    }
