"""The rows of `dbp info` and `dbp list`."""

import textwrap


def row(label: str, value: object, width: int = 21) -> str:
    """Return a label, and a value that starts and wraps at the column `width`."""
    start = f"  {label}".ljust(width)
    return textwrap.fill(
        str(value), 98, initial_indent=start, subsequent_indent=" " * width, break_on_hyphens=False
    )
