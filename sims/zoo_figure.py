"""Draw the recorded zoo: how near each code comes to ML, and how well its errors are predicted.

python sims/zoo_figure.py
"""

from pathlib import Path

from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator
from zoo import CALIBRATED, NEAR_ML, Row, recorded

from dbp.plot.canvas import add_legend, panels, save
from dbp.plot.style import BLUE, RED, Style, house_style

FAR = 4  # ratios to the bound are held to this, since the bound may be 0
GOOD = {"color": "0.9", "zorder": 0}
STYLES = Style(BLUE, "o", "none"), Style(RED, "s", "none", hollow=True)


def draw(draws: dict[int, list[Row]]) -> Figure:
    count = sum(map(len, draws.values()))
    figure, (near, honest) = panels(2, columns=2, title=f"dbp on {count} codes drawn at random")
    legend = {}
    for (seed, rows), style in zip(draws.items(), STYLES, strict=True):
        sizes, look = [row.k for row in rows], style.line(markersize=4)
        near.plot(sizes, [min(row.errors / max(row.ml, 1), FAR) for row in rows], **look)
        honest.plot(sizes, [row.predicted / row.errors for row in rows], **look)
        legend[f"seed {seed}"] = style.handle()
    near.axhspan(0.9, NEAR_ML, **GOOD)
    near.set(ylabel="Errors / lower bound on ML", yscale="log", ylim=(0.9, 1.15 * FAR))
    near.set_yticks([1, NEAR_ML, 1.5, 2, 3, FAR], ["1", f"{NEAR_ML}", "1.5", "2", "3", f"≥ {FAR}"])
    honest.axhspan(*CALIBRATED, **GOOD)
    honest.set(ylabel="Errors predicted / seen", yscale="log")
    ticks = [0.5, CALIBRATED[0], 1, CALIBRATED[1], 2, 3]
    honest.set_yticks(ticks, map(str, ticks))
    for axes in (near, honest):
        axes.set(xscale="log", xlabel="Message bits $k$")
        axes.set_xticks([8, 32, 128, 512], ["8", "32", "128", "512"])
        axes.xaxis.set_minor_locator(NullLocator())
        axes.yaxis.set_minor_locator(NullLocator())
    add_legend(figure, legend)
    return figure


if __name__ == "__main__":
    folder = Path(__file__).resolve().parent
    with house_style():
        save(draw(recorded()), folder.parent / "docs" / "zoo.png")
