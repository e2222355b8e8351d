"""`dbp sim`."""

import sys
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

from dbp.cli.options import MaxStates, option
from dbp.cli.reporting import BaselineOption, ConfidenceOption, FormatOption, GainOption, Report
from dbp.errors import InputError
from dbp.sim import Interrupted, SimulationError


def sim(
    code: Annotated[
        str, typer.Argument(metavar="CODE", help="A code spec, a code file or an experiment file.")
    ],
    decoder: Annotated[
        list[str] | None, option("SPEC", "A decoder or FILE.py:CLASS; repeat.", "turbo and dbp")
    ] = None,
    channel: Annotated[str | None, option("NAME", "awgn, rayleigh, bsc or bec.", "awgn")] = None,
    modulation: Annotated[
        str | None, option("NAME", "bpsk, qpsk, 8psk, 16qam, 64qam or 256qam.", "bpsk")
    ] = None,
    interleaver: Annotated[
        str | None, option("SEED", "Fill the symbols with each word's bits in a random order.")
    ] = None,
    ebn0: Annotated[
        list[str] | None, option("POINTS", "Eb/N0 in dB: 2, or -1,0,1, or start:step:stop.")
    ] = None,
    esn0: Annotated[list[str] | None, option("POINTS", "Es/N0 in dB instead.")] = None,
    probability: Annotated[
        list[str] | None, option("POINTS", "Of a flip (bsc) or an erasure (bec) instead.")
    ] = None,
    max_errors: Annotated[
        str | None, option("COUNT", "Frame errors per point and decoder, or inf.", 100)
    ] = None,
    max_frames: Annotated[
        str | None, option("COUNT", "Frames per point and decoder, or inf.", "1e7")
    ] = None,
    max_seconds: Annotated[
        str | None, option("SECONDS", "Decoding time per point and decoder, over all workers.")
    ] = None,
    min_fer: Annotated[
        str | None, option("FER", "Skip a decoder's remaining points once it is below this.")
    ] = None,
    same_frames: Annotated[
        bool | None,
        typer.Option(
            "--same-frames/--no-same-frames",
            help="Run all decoders until every one has its errors.",
            show_default=False,
        ),
    ] = None,
    rare: Annotated[
        bool | None,
        typer.Option(
            "--rare/--no-rare",
            help="Estimate the rates that are too low to count.",
            show_default=False,
        ),
    ] = None,
    tolerance: Annotated[
        str | None, option("SHARE", "With --rare: the half-width of each 95% interval.", 0.2)
    ] = None,
    seed: Annotated[str | None, option("NUMBER", "Of the messages and the noise.", 0)] = None,
    jobs: Annotated[int, option("COUNT", "Workers; 0 for one per core.")] = 0,
    scheduler: Annotated[str | None, option("ADDRESS", "Work on this Dask cluster.")] = None,
    out: Annotated[str | None, option("FILE", "A results file to continue and append to.")] = None,
    plot: Annotated[str | None, option("FILE", "Draw the curves: .png, .pdf, .svg, .tex.")] = None,
    max_states: MaxStates = None,
    format: FormatOption = "table",
    baseline: BaselineOption = None,
    gain_at: GainOption = None,
    confidence: ConfidenceOption = 0.95,
    quiet: Annotated[bool, typer.Option("--quiet", help="Show no progress.")] = False,
) -> None:
    """Measure error rates, giving every decoder the same frames.

    Options override an experiment file's settings.
    """
    from dbp.sim.analysis.comparison import check_baseline
    from dbp.sim.running.experiment import experiment_of
    from dbp.sim.running.simulation import simulate

    layout = Report(format, baseline, gain_at, confidence)
    experiment = experiment_of(locals())
    runs = tuple(_with_decoders(run, decoder) if decoder else run for run in experiment.runs)
    check_baseline(baseline, (name for run in runs for name in run.decoder_names))
    figure = experiment.plot if plot is None else plot
    if figure is not None:
        _check_figure(figure, experiment.out if out is None else out)
    if out is not None:
        _check_results_name(out)
    experiment = replace(experiment, runs=runs, plot=None)  # the figure is drawn here
    try:
        points = simulate(experiment, out=out, jobs=jobs, scheduler=scheduler, progress=not quiet)
    except SimulationError as error:
        layout.print(error.points)
        raise
    except Interrupted as interruption:
        layout.print(interruption.points)
        recorded = out is not None or experiment.out is not None
        advice = "The same command continues." if recorded else "With --out, a run can continue."
        print(f"dbp: interrupted. {advice}", file=sys.stderr)
        raise typer.Exit(130) from None
    layout.print(points)
    if figure is not None:
        from dbp.plot import plot_results

        plot_results(points, figure)


def _with_decoders(run: Any, specs: list[str]) -> Any:
    """Give a run the command line's decoders, with the classes of files made for its code."""
    from dbp.cli.user_decoders import load_decoder
    from dbp.codes import load_code
    from dbp.sim.running.settings import DECODER_FILE

    code = load_code(run.code, run.max_states, folder=run.folder)
    made = [
        {"label": s, "spec": load_decoder(s, code)} if DECODER_FILE.fullmatch(s) else s
        for s in specs
    ]
    return replace(run, code=code, max_states=None).updated({"decoders": made})


def _check_figure(figure: str | Path, out: str | Path | None) -> None:
    """Refuse now what would fail, or overwrite the results, after a night's run."""
    from dbp.plot.canvas import picture_format

    picture_format(figure)
    path = Path(figure).expanduser().resolve()
    results = None if out is None else Path(out).expanduser().resolve()
    if path == results:
        raise InputError(f"{figure} is the results file. Give the figure another name.")
    if not path.parent.is_dir() and not (results and path.parent in results.parents):
        raise InputError(f"Cannot write {figure}: its folder does not exist. Create it first.")


def _check_results_name(out: str) -> None:
    """Other commands take their format from the suffix, so a user may expect that here."""
    suffix = Path(out).suffix.lower()
    if suffix in (".png", ".pdf", ".svg", ".tex"):
        raise InputError(f"--out names the results file, which is CSV. To draw, use --plot {out}.")
    if suffix in (".json", ".mat", ".npy", ".npz", ".xlsx"):
        raise InputError(
            f"A results file is CSV, not {suffix}. Name it .csv; `dbp report --format json` "
            "converts it."
        )
