"""The list of points that a simulation returns: as a table, and pooled over seeds."""

from collections.abc import Iterable
from dataclasses import replace
from html import escape
from typing import Any

from dbp.sim.analysis.curves import added_up, cross_checked, grouped
from dbp.sim.points import Point


class Results(list[Point]):
    """A list of `Point`, which shows as a table in a notebook and converts to records.

    `Results(points)` makes one from any points, such as a selection or two lists joined.

    Examples:
        >>> results = dbp.simulate("hamming:7", "turbo", ebn0=[2, 4], max_errors=20)
        >>> [(row["ebn0_db"], row["frame_errors"]) for row in results.records()]
        [(2.0, 20), (4.0, 20)]

        With pandas installed, `pandas.DataFrame(results.records())` is the same table.
    """

    def records(
        self, *, baseline: str | None = None, gain_at: float | None = None, confidence: float = 0.95
    ) -> list[dict[str, Any]]:
        """Return a flat dict for each point, with the columns of `dbp report --format csv`.

        Records come curve by curve, from the noisy end. Points without frames are left out.

        Args:
            baseline: The decoder that the others are compared with; by default each code's first.
            gain_at: The frame error rate at which gains in dB are measured; by default the lowest
                power of ten that both curves cross.
            confidence: The level of every interval.

        Examples:
            >>> [row] = dbp.simulate("hamming:7", "turbo", ebn0=2).records(confidence=0.99)
            >>> row["decoder"], row["fer_low"] < row["fer"] < row["fer_high"]
            ('turbo', True)
        """
        from dbp.sim.analysis.comparison import check_baseline
        from dbp.sim.analysis.summary import summarize

        check_baseline(baseline, (point.decoder for point in self))
        return summarize([point for point in self if point.frames], baseline, gain_at, confidence)

    def _repr_html_(self) -> str:
        headings = ("code", "decoder", "channel", "point", "seed", "frames", "errors")
        rows = [_html_row("th", (*headings, "FER", "95% interval", "BER", "method"))]
        for p in self:
            names = p.code, p.decoder, p.channel, p.level, "pooled" if p.seed is None else p.seed
            rates = f"{p.fer:.2e}", p.fer_interval_text, f"{p.ber:.2e}"
            rows.append(_html_row("td", (*names, p.frames, p.frame_errors, *rates, p.method)))
        # The classes keep MathJax from reading a name with $ signs as mathematics.
        return "\n".join(['<table class="tex2jax_ignore mathjax_ignore">', *rows, "</table>"])


def pool_seeds(points: Iterable[Point]) -> Results:
    """Add up the points that differ only in their seed.

    Args:
        points: Any points. A sum has the seed None, and can no longer be paired.

    Examples:
        >>> runs = [dbp.simulate("hamming:7", "turbo", ebn0=2, seed=seed) for seed in (1, 2)]
        >>> [point.frame_errors for point in dbp.sim.pool_seeds(runs[0] + runs[1])]
        [200]
    """
    groups = grouped(points, lambda point: replace(point, seed=None).identity)
    return Results(cross_checked(list(map(added_up, groups.values()))))


def _html_row(tag: str, cells: tuple[object, ...]) -> str:
    return "<tr>" + "".join(f"<{tag}>{escape(str(cell))}</{tag}>" for cell in cells) + "</tr>"
