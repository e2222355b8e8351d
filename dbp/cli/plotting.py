"""`dbp plot`."""

from typing import Annotated

import typer

from dbp.cli.options import option
from dbp.errors import InputError, unknown_name
from dbp.sim import Point
from dbp.sim.analysis.curves import versions_of


def plot(
    out: Annotated[str, option("FILE", "The picture: .png, .pdf, .svg, or .tex for pgfplots.")],
    files: Annotated[
        list[str] | None,
        typer.Argument(metavar="RESULTS", help="Results files from `dbp sim --out`."),
    ] = None,
    add: Annotated[
        list[str] | None,
        option("FILE", "Other people's curves: a CSV or AFF3CT file, or FILE#NAME; repeat."),
    ] = None,
    rate: Annotated[
        str | None, option("NAMES", "fer, ber, or fer,ber.", "both, if there is room")
    ] = None,
    x: Annotated[
        str | None, option("NAME", "ebn0, esn0 or probability.", "the first known")
    ] = None,
    bound: Annotated[
        list[str] | None,
        option("NAME", "uncoded, normal, meta-converse, rcu, union or truncated-union; repeat."),
    ] = None,
    thorough: Annotated[
        bool, typer.Option("--thorough", help="Search longer for the weights of truncated-union.")
    ] = False,
    union_code: Annotated[
        list[str] | None, option("CODE", "For a union bound, if the code's name is not a spec.")
    ] = None,
    ml_bound: Annotated[
        bool, typer.Option("--ml-bound", help="Draw the simulated lower bound on ML decoding.")
    ] = False,
    code: Annotated[list[str] | None, option("NAME", "Only this code; repeat.")] = None,
    channel: Annotated[list[str] | None, option("NAME", "Only this channel; repeat.")] = None,
    decoder: Annotated[list[str] | None, option("NAME", "Only this decoder; repeat.")] = None,
    overlay: Annotated[
        bool, typer.Option("--overlay", help="Put all codes and channels in the same panels.")
    ] = False,
    min_errors: Annotated[
        int, typer.Option(metavar="COUNT", min=1, help="Draw points with fewer errors as limits.")
    ] = 1,
    size: Annotated[
        str | None, option("WxH", "In inches, as 3.5x2.6, or only the width; or with cm, mm or pt.")
    ] = None,
    xlim: Annotated[str | None, option("FROM:TO", "The ends of the x axis, as 1:9.")] = None,
    ylim: Annotated[str | None, option("FROM:TO", "Those of the error rates, as 1e-10:1.")] = None,
    title: Annotated[str | None, option("TEXT", "A line above the panels.")] = None,
    xlabel: Annotated[str | None, option("TEXT", "The text under the x axis.")] = None,
    ylabel: Annotated[str | None, option("TEXT", "The text beside the error rates.")] = None,
    label: Annotated[
        list[str] | None, option("NAME=TEXT", "Rename an entry of the legend, or a code; repeat.")
    ] = None,
    legend: Annotated[
        str, option("PLACE", "auto, below, none, or a corner such as lower-left.")
    ] = "auto",
) -> None:
    """Draw error rates with their 95% intervals, in a row of panels for each code and channel."""
    from dbp.formats.files import protecting_inputs
    from dbp.plot import plot_results
    from dbp.sim import read_results

    if not files and not add:
        raise InputError("There is nothing to plot. Name a results file, or curves with --add.")
    with protecting_inputs():
        points: list[Point] = read_results(*files) if files else []
        for field, names in (("code", code), ("channel", channel), ("decoder", decoder)):
            points = _keep(points, field, names) if names else points
        codes = []
        if union_code:
            from dbp.codes import load_code

            codes = [load_code(spec) for spec in union_code]
        plot_results(
            points,
            out,
            rates=rate,
            x=x,
            bounds=bound or (),
            codes=codes,
            thorough=thorough,
            ml_bound=ml_bound,
            overlay=overlay,
            min_errors=min_errors,
            title=title,
            add=add or (),
            size=size,
            xlim=xlim,
            ylim=ylim,
            xlabel=xlabel,
            ylabel=ylabel,
            labels=label or (),
            legend=legend,
        )


def _keep(points: list[Point], field: str, names: list[str]) -> list[Point]:
    present = {getattr(point, field) for point in points}
    kept = set()
    for name in names:
        meant = {own for own in present if own.lower() == name.lower()}
        meant.update(versions_of(name, present))
        if not meant:
            raise unknown_name(field, name, present)
        kept |= meant
    return [point for point in points if getattr(point, field) in kept]
