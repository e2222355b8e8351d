"""Other people's curves in a chart."""

import os
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from dbp.errors import InputError, TooLargeError
from dbp.formats import RateCurve, read_curves
from dbp.formats.files import FilePath
from dbp.formats.text.headings import RATES
from dbp.plot.chart import LegendEntry, PlainCurve
from dbp.plot.levels import LEVEL_FIELDS
from dbp.plot.references import Published
from dbp.plot.style import PUBLISHED, added_styles
from dbp.plot.text import as_text, joined

MAX_ADDED = 40


def collect(
    add: FilePath | RateCurve | Iterable[FilePath | RateCurve], x: str | None, rates: Sequence[str]
) -> list[RateCurve]:
    """Return the curves, having read the files. `x` and one rate name the axes of bare ones."""
    is_named = x in LEVEL_FIELDS and len(rates) == 1 and rates[0] in RATES
    axes = (LEVEL_FIELDS[x], rates[0]) if x and is_named else None
    curves = []
    for item in [add] if isinstance(add, str | os.PathLike | RateCurve) else add:
        if not isinstance(item, str | os.PathLike | RateCurve):
            raise InputError(f"add takes files and RateCurve objects, not a {type(item).__name__}.")
        curves += [item] if isinstance(item, RateCurve) else read_curves(item, axes)
        if len(curves) > MAX_ADDED:
            raise TooLargeError(
                f"There are {len(curves)} curves to add, and the limit is {MAX_ADDED}. "
                "Choose among those of a file as FILE#NAME."
            )
    return curves


def default_rates(added: Sequence[RateCurve], simulated: bool, only_one: bool) -> list[str]:
    """Return the rates that any curve has, or `only_one`: if it can be, one that all have."""
    have = {
        rate: [any(value > 0 for value in getattr(curve, rate) or ()) for curve in added]
        for rate in RATES
    }
    present = [rate for rate in RATES if simulated or any(have[rate])] or ["fer"]
    return [max(present, key=lambda rate: all(have[rate]))] if only_one else present


def added_entries(
    added: Sequence[RateCurve],
    published: Sequence[Published],
    simulated: Sequence[LegendEntry],
    colors: Mapping[str, str],
) -> dict[LegendEntry, RateCurve]:
    """Give each curve a name and a style of its own. `colors` holds those of the codes."""
    looks = added_styles(len(added), (entry.style for entry in simulated))
    for number, series in enumerate(published):
        look = PUBLISHED[number % len(PUBLISHED)]
        looks.append(look._replace(color=colors[series.code]) if series.code else look)
    entries, taken = {}, {entry.text for entry in simulated}
    for curve, look in zip([*added, *(series.curve for series in published)], looks, strict=True):
        text, copies = as_text(curve.name), 1
        while text in taken:
            copies += 1
            text = joined(" ", (as_text(curve.name), f"({copies})"))
        taken.add(text)
        entries[LegendEntry(text, look, "added")] = curve
    return entries


def added_traces(
    entries: Mapping[LegendEntry, RateCurve], axis: str, rate: str
) -> list[PlainCurve]:
    """Return the curves that have such a rate above 0."""
    traces = []
    for entry, curve in entries.items():
        levels = np.array(getattr(curve, LEVEL_FIELDS[axis]) or curve.snr_db)
        values = np.array(getattr(curve, rate) or np.zeros(len(levels)))
        if order := [at for at in np.argsort(levels, kind="stable") if values[at] > 0]:
            traces.append(PlainCurve(entry, levels[order], values[order]))
    return traces
