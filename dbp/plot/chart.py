"""What a figure of error rates shows, for matplotlib or pgfplots to draw."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from dbp.plot.marks import Mark
from dbp.plot.style import Style

# On a curve with more points than this, only some have a marker.
_MAX_MARKERS = 25


@dataclass(eq=False)
class LegendEntry:
    """A line of the legend, which it leaves out if `text` is empty.

    `kind` is "simulated", "added", "reference" for bounds, or "key" for what explains the marks.
    `parts` are the code, the channel and the decoder, as far as a simulated curve is named by them.
    """

    text: str
    style: Style
    kind: str
    parts: tuple[str, ...] = ()


class Measured(NamedTuple):
    """A simulated curve, with its intervals."""

    entry: LegendEntry
    marks: list[Mark]
    lower_bound: bool = False


class PlainCurve(NamedTuple):
    """Rates above 0 that are only joined: an added curve, or a bound."""

    entry: LegendEntry
    x: np.ndarray
    rates: np.ndarray

    @property
    def marker_step(self) -> int:
        """Every how many points have a marker. Without a line, all need one."""
        return 1 if self.entry.style.linestyle == "none" else 1 + (len(self.x) - 1) // _MAX_MARKERS


@dataclass
class Panel:
    """One error rate against the noise level. `ylim` may leave either end to the curves."""

    rate: str
    code: str  # the name that the title starts with, if it is of one code
    title: str
    xlabel: str
    ylabel: str
    xlog: bool
    xlim: tuple[float, float]
    ylim: tuple[float | None, float | None]
    xlim_given: bool
    measured: list[Measured] = field(default_factory=list)
    added: list[PlainCurve] = field(default_factory=list)
    bounds: list[PlainCurve] = field(default_factory=list)


@dataclass
class Chart:
    """Panels that share a legend. A count of fewer than `min_errors` errors is only a limit."""

    panels: list[Panel]
    entries: list[LegendEntry]
    title: str
    min_errors: int
    crowded: bool = False  # several codes share one panel, which is then taller

    def texts(self) -> list[str]:
        """Return the titles, the labels and the entries of the legend."""
        labels = (text for p in self.panels for text in (p.title, p.xlabel, p.ylabel))
        return [self.title, *labels, *(entry.text for entry in self.entries)]
