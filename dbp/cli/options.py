"""What the commands' arguments and options have in common."""

from typing import Annotated, Any

import typer

CodeArgument = Annotated[
    str,
    typer.Argument(
        metavar="CODE", help="A spec such as lte:40 or parity:H.alist, or a .toml code file."
    ),
]
MaxStates = Annotated[
    int | None,
    typer.Option(min=1, metavar="N", help="Refuse a trellis with more states than this."),
]


def option(metavar: str, text: str, default: object = None) -> Any:
    """Declare an option. `default` is what the help says of one that is None unless given."""
    note = "" if default is None else f"  [default: {default}]"
    return typer.Option(metavar=metavar, help=text + note)
