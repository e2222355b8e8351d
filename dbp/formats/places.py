"""Saying in which file, or which part of one, a mistake lies."""

from collections.abc import Iterator
from contextlib import contextmanager

from dbp.errors import InputError


@contextmanager
def errors_in(place: str) -> Iterator[None]:
    """Put `place` before the message of an `InputError` raised within the block."""
    try:
        yield
    except InputError as error:
        # A file that names itself would otherwise repeat its place at every level.
        message = str(error) if f"{place}: " in str(error) else f"{place}: {error}"
        raise type(error)(message) from None
