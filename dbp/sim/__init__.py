"""Error-rate simulation: experiments, their results, statistics and bounds."""

from dbp.sim.points import Point

__all__ = ["Point"]
