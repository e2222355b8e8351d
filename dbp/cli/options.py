"""The arguments that name a code."""

from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from dbp.codes import CoupledCode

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


def open_code(spec: str, max_states: int | None) -> "CoupledCode":
    """Load the code, under the library's own limit if the user set none."""
    from dbp.codes import load_code

    return load_code(spec) if max_states is None else load_code(spec, max_states)
