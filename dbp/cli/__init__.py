"""The `dbp` command. Commands import what is heavy when they run, so that help is quick."""

import atexit
import gc
import io
import sys
import warnings
from typing import Annotated

import typer

from dbp import __version__
from dbp.cli.coding import decode, encode
from dbp.cli.describing import info
from dbp.cli.listing import list_catalogue
from dbp.cli.plotting import plot
from dbp.cli.redrawing import figures
from dbp.cli.reporting import report
from dbp.cli.simulating import sim
from dbp.errors import InputError
from dbp.sim import SimulationError

__all__ = ["main"]

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
for command in (info, encode, decode, sim, report, plot, figures):
    app.command()(command)
app.command("list")(list_catalogue)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"dbp {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version and exit.")
    ] = False,
) -> None:
    """Decode and simulate short coupled codes with discriminated belief propagation."""


def main(arguments: list[str] | None = None) -> None:
    """Run a command and exit: with 2 after a user's mistake, 1 after a failure, 130 on Ctrl-C."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        # Names and help hold characters that the locale may lack.
        sys.stdout.reconfigure(errors="backslashreplace")
    if arguments is None:  # the process is ours, and loading modules makes objects but no garbage
        gc.set_threshold(100_000)
        atexit.register(gc.freeze)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            app(arguments, prog_name="dbp")
    except InputError as error:
        _fail(error, 2)
    except (SimulationError, OSError) as error:
        _fail(error, 1)
    except MemoryError:
        _fail("Out of memory. Try a smaller code, fewer jobs or a cheaper decoder.", 1)


def _show_warning(message: object, *where: object, **more: object) -> None:
    print(f"dbp: warning: {message}", file=sys.stderr)


def _fail(message: object, status: int) -> None:
    print(f"dbp: error: {message}", file=sys.stderr)
    sys.exit(status)
