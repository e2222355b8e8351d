"""Figures from results."""

from dbp.plot.results import plot_results

__all__ = ["plot_results"]
