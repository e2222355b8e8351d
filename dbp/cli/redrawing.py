"""`dbp figures`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from dbp.cli.options import option
from dbp.errors import InputError
from dbp.options import warn_idle

if TYPE_CHECKING:
    from dbp.plot.gallery.agreement import Check


def figures(
    names: Annotated[
        list[str] | None,
        typer.Argument(metavar="NAMES", help="Figures in sims/figures.toml.  [default: all]"),
    ] = None,
    simulate: Annotated[
        bool, typer.Option("--simulate", help="First complete the recorded results; resumable.")
    ] = False,
    quick: Annotated[
        bool,
        typer.Option(
            "--quick",
            help="Simulate briefly with another seed, into build/quick, and compare with the "
            "recorded results. The status is 1 if they disagree.",
        ),
    ] = False,
    sims: Annotated[
        Path | None, option("FOLDER", "Holds figures.toml.", "the checkout's sims")
    ] = None,
    out: Annotated[
        Path | None, option("FOLDER", "For the pictures.", "figures, beside sims")
    ] = None,
    jobs: Annotated[int, option("COUNT", "Workers; 0 for one per core.")] = 0,
    scheduler: Annotated[str | None, option("ADDRESS", "Work on this Dask cluster.")] = None,
    list_only: Annotated[bool, typer.Option("--list", help="Only list the figures.")] = False,
) -> None:
    """Redraw the project's figures from their recorded results, as PNG and PDF."""
    from dbp.plot.gallery import rebuild
    from dbp.plot.gallery.catalogue import find_folder, select

    folder = sims.expanduser() if sims else find_folder(Path.cwd())
    entries = select(folder, names or [])
    if list_only and (simulate or quick or out):
        warn_idle(
            "--simulate" if simulate else "--quick" if quick else "--out", "--list only lists"
        )
    elif simulate and quick:
        warn_idle("--simulate", "--quick leaves the recorded results as they are")
    if (jobs or scheduler) and (list_only or not (simulate or quick)):
        warn_idle("--jobs" if jobs else "--scheduler", "nothing is simulated")
    if list_only:
        print("\n".join(entry.name for entry in entries))
        return
    default = folder.resolve().parent / ("build/quick" if quick else "figures")
    out = out.expanduser() if out else default
    if quick and out.resolve() == folder.resolve():
        raise InputError(f"A quick run would replace results in {folder}. Choose another --out.")
    try:
        out.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot create {out}: {error.strerror}. Choose another --out.") from None

    quick_folder = out if quick else None
    for entry in entries:
        try:
            if simulate or quick:
                options = {"jobs": jobs, "scheduler": scheduler, "progress": True}
                rebuild.simulate_again(entry, quick_folder, **options)
        except KeyboardInterrupt:
            print("dbp: interrupted. The same command continues.", file=sys.stderr)
            raise typer.Exit(130) from None
        print(*rebuild.redraw(entry, out, quick_folder), sep="\n", flush=True)
    if quick and not _report_agreement(rebuild.quick_checks(entries, out)):
        raise typer.Exit(1)


def _report_agreement(checks: "dict[Path, list[Check]]") -> bool:
    from dbp.plot.gallery.agreement import disagreements

    failed = disagreements([check for own in checks.values() for check in own])
    for path, own in checks.items():
        wrong = [check for check in own if check in failed]
        verdict = f"{len(own) - len(wrong)} of {len(own)} points agree within sampling noise"
        print(f"{path.name}: {verdict if own else 'no recorded points to compare with'}")
        for check in wrong:
            old, new = check.recorded, check.new
            print(
                f"  {old.code}, {old.decoder}, {old.channel} {old.level}: recorded "
                f"{old.frame_errors}/{old.frames}, now {new.frame_errors}/{new.frames} "
                f"(p = {check.p_value:.1g})"
            )
    return not failed
