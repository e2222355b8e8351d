"""`simulate`: a whole simulation, from settings to points."""

import inspect
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import ExitStack, closing
from functools import partial, wraps
from typing import TYPE_CHECKING, Any, ParamSpec, Protocol, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from dbp.codes import CoupledCode
from dbp.errors import unknown_name, warn
from dbp.formats.files import FilePath
from dbp.options import warn_idle
from dbp.sim.analysis.curves import with_distinct_names
from dbp.sim.analysis.results import Results
from dbp.sim.errors import Interrupted, SimulationError
from dbp.sim.frames import AnyChannel
from dbp.sim.running.experiment import Experiment, experiment_of
from dbp.sim.running.plan import make_plans, present_settings
from dbp.sim.running.rare_runner import RareRunner
from dbp.sim.running.runner import Runner
from dbp.sim.running.signals import deferred_interrupts
from dbp.sim.running.workers import RESUME_ADVICE, ProcessWorkers, Workers, count_jobs
from dbp.sim.storing.store import ResultsFile

if TYPE_CHECKING:
    from distributed import Client
    from galois import BCH


class AnyDecoder(Protocol):
    """What a simulation needs of a decoder."""

    @property
    def settings(self) -> str: ...

    def decode(self, llr: NDArray[np.float32], /) -> object: ...


AnyCode: TypeAlias = "CoupledCode | FilePath | BCH | Experiment"
Decoders: TypeAlias = (
    str | AnyDecoder | Sequence[str | AnyDecoder] | Mapping[str, str | AnyDecoder] | None
)
Levels: TypeAlias = float | str | Iterable[float | str] | None
_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


def suggesting_names(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """Answer a misspelled keyword with the nearest valid one."""
    names = inspect.signature(function).parameters

    @wraps(function)
    def checked(*arguments: _Arguments.args, **keywords: _Arguments.kwargs) -> _Result:
        for name in keywords:
            if name not in names:
                raise unknown_name("setting", name, names)
        return function(*arguments, **keywords)

    return checked


@suggesting_names
def simulate(
    code: AnyCode,
    decoders: Decoders = None,
    *,
    channel: str | AnyChannel | Iterable[AnyChannel] | None = None,
    modulation: str | None = None,
    interleaver: int | None = None,
    ebn0: Levels = None,
    esn0: Levels = None,
    probability: Levels = None,
    seed: int | None = None,
    max_errors: float | str | None = None,
    max_frames: float | str | None = None,
    max_seconds: float | str | None = None,
    min_fer: float | None = None,
    same_frames: bool | None = None,
    rare: bool | None = None,
    tolerance: float | None = None,
    max_states: int | None = None,
    out: FilePath | None = None,
    jobs: int = 1,
    scheduler: "str | Client | None" = None,
    progress: bool = False,
) -> Results:
    """Measure error rates, giving every decoder the same frames.

    The counts depend only on the seed, code, channel point and limits, however the work is shared
    out or interrupted. A decoder leaves a point at the first limit that it reaches, and `math.inf`
    lifts a limit. A setting left at None is the experiment's, or else has the default named here.

    Args:
        code: A code, or anything that `load_code` takes: a spec, a code file or a galois code. Or
            an experiment or its file, whose settings the other arguments then override.
        decoders: A spec or a decoder object, a list of them, or a dict from labels to them. The
            default is "turbo" and "dbp", with "scl" or "osd" on a code too large for "turbo".
        channel: "awgn" (default), "rayleigh", "bsc" or "bec"; or channel objects, one per point.
        modulation: "bpsk" (default), "qpsk", "8psk", "16qam", "64qam" or "256qam".
        interleaver: The seed of a bit interleaver before the modulation. By default there is none.
        ebn0: The channel points as Eb/N0 in dB: a number, a list or text such as "1:0.5:3".
        esn0: The points as Es/N0 in dB instead.
        probability: The points as the probability of a flip or an erasure instead.
        seed: Of the messages and the noise. The default is 0.
        max_errors: The limit on frame errors, by default 100.
        max_frames: The limit on frames, by default 10 million.
        max_seconds: The limit on decoding time, summed over workers. By default there is none.
        min_fer: A decoder skips the less noisy points once its FER is below this.
        same_frames: Whether all decoders go on until every one has its errors. By default not.
        rare: Whether to estimate the rates that are too low to count cheaply. By default not. With
            it, `max_errors` follows `tolerance` and `max_frames` is lifted, unless they are given.
        tolerance: With `rare`, how closely each FER is wanted: by default 0.2, for a 95% interval
            of about ±20%.
        max_states: As in `load_code`.
        out: A results file to continue from and append to. Limits include what it holds.
        jobs: The number of worker processes; 0 for one per core.
        scheduler: The address of a Dask scheduler, or a `distributed.Client`, to work on instead.
        progress: Whether to show progress on standard error.

    Returns:
        A list with a `Point` for each decoder and channel point, curve by curve.

    Raises:
        SimulationError: A worker, the cluster or the disk failed.
        Interrupted: A `KeyboardInterrupt`, on Ctrl-C or SIGTERM. Both errors have `points`.

    Examples:
        >>> [point] = dbp.simulate("hamming:7", "turbo", ebn0=3, max_errors=20)
        >>> point
        <Point hamming:7, turbo, awgn 3 dB: FER ...e-02 (95%: ... to ...), 20/...>
    """
    experiment = experiment_of(locals())
    if experiment.plot is not None:
        warn_idle("plot", "only `dbp sim` draws an experiment's figure. Call plot_results")
    jobs = count_jobs(jobs, scheduler)
    plans = make_plans(experiment.runs)
    out = experiment.out if out is None else out
    with ExitStack() as cleanup:
        file = None
        if out is not None and os.fspath(out) != os.devnull:
            file = cleanup.enter_context(closing(ResultsFile(out)))
            file.respell(partial(present_settings, plans))
        runner = RareRunner(plans, file)
        try:
            work(runner, jobs, scheduler, progress)
        except (KeyboardInterrupt, SimulationError) as error:
            ending = error if isinstance(error, SimulationError) else Interrupted()
            ending.points = Results(with_distinct_names(runner.points))
            raise ending from error.__cause__
    for message in runner.shortfalls():
        warn(message)
    return Results(with_distinct_names(runner.points))


def work(runner: Runner, jobs: int, scheduler: Any, progress: bool) -> None:
    """Take a runner to its end, or to Ctrl-C, and record what there is."""
    workers = _start_workers(jobs, scheduler) if runner.warm_up() else Workers()
    with closing(workers), deferred_interrupts() as stop, ExitStack() as cleanup:
        display = None
        if progress:
            from dbp.sim.running.progress import ProgressDisplay

            display = cleanup.enter_context(closing(ProgressDisplay(runner.stages)))
        cleanup.callback(runner.record)
        try:
            while not (runner.finished or stop.is_set()):
                runner.step(workers)
                if display:
                    display.update()
        except (SimulationError, BrokenExecutor) as error:
            if stop.is_set():  # a batch system sends its SIGTERM to the workers too
                return
            if isinstance(error, SimulationError):
                raise
            advice = f"If memory ran out, use fewer jobs than {jobs}. {RESUME_ADVICE}"
            raise SimulationError(f"A worker process died. {advice}") from error


def _start_workers(jobs: int, scheduler: Any) -> Workers:
    """Return the workers for a Dask address or client, or else `jobs` local ones."""
    if scheduler is not None:
        from dbp.sim.running.cluster import DaskWorkers

        return DaskWorkers(scheduler)
    return Workers() if jobs == 1 else ProcessWorkers(jobs)
