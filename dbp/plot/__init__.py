"""Figures from results. Each function returns a matplotlib figure, and needs no display."""

from dbp.plot.calibration import plot_acceptance, plot_calibration
from dbp.plot.exit_chart import plot_exit
from dbp.plot.results import plot_results
from dbp.plot.text import Formula
from dbp.plot.timing import plot_time

__all__ = [
    "Formula",
    "plot_acceptance",
    "plot_calibration",
    "plot_exit",
    "plot_results",
    "plot_time",
]
