"""The ways in which a simulation ends early. Both carry what was counted until then."""

from collections.abc import Sequence

from dbp.sim.points import Point


class SimulationError(RuntimeError):
    """A worker, the cluster or the disk failed. `points` holds the counts so far."""

    points: Sequence[Point] = ()


class Interrupted(KeyboardInterrupt):
    """Ctrl-C or SIGTERM stopped the run. `points` holds the counts so far."""

    points: Sequence[Point] = ()
