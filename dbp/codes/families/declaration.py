"""Declaring a family: its function's signature gives the arguments and options of its specs."""

import inspect
import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, Protocol

from dbp.codes.model.coupled import CoupledCode
from dbp.errors import InputError
from dbp.specs import parse_int, parse_spec

Parsed = tuple[tuple[str, ...], dict[str, str]]
Builder = Callable[..., CoupledCode]

_TRAILING_OPTIONS = re.compile(r"(,\s*\w+\s*=[^,/\\]*)*$")


class Loader(Protocol):
    """Finds the files and the other codes that a spec or a code file names."""

    @property
    def max_states(self) -> int: ...

    def load(self, text: str) -> CoupledCode: ...

    def path(self, name: str) -> Path: ...


@dataclass(frozen=True)
class Request:
    """The spec that a family's function is asked for."""

    text: str
    example: str
    loader: Loader

    @property
    def max_states(self) -> int:
        return self.loader.max_states

    def malformed(self, problem: str) -> InputError:
        return InputError(f"The code {self.text!r} {problem}. Write it like {self.example}.")


class Family(NamedTuple):
    """One kind of spec. `split` takes apart what follows the colon."""

    example: str
    summary: str
    build: Builder
    split: Callable[[str], Parsed]


FAMILIES: dict[str, Family] = {}


def split_plain(rest: str) -> Parsed:
    """Split what follows the colon at every comma."""
    spec = parse_spec(f":{rest}")
    return spec.arguments, spec.options


def split_file(rest: str) -> Parsed:
    """Take only what looks like options off the end, so that the path may hold commas."""
    name = _TRAILING_OPTIONS.sub("", rest)
    return (name.strip(),), split_plain(rest[len(name) :])[1]


def family(
    example: str, summary: str, split: Callable[[str], Parsed] = split_plain
) -> Callable[[Builder], Builder]:
    """Declare the function below as the family whose name stands before the example's colon.

    The function takes a `Request` and then the spec's arguments, each annotated as `int`, `str` or
    `Path`, or one or more of them as `*texts`. Its keywords are declared by `dbp.options.option`.
    """

    def declare(build: Builder) -> Builder:
        name = example.partition(":")[0]
        if name in FAMILIES:
            raise ValueError(f"The family {name} is declared twice.")
        FAMILIES[name] = Family(example, summary, build, split)
        return build

    return declare


def read_arguments(build: Builder, request: Request, texts: tuple[str, ...]) -> list[Any]:
    """Return the arguments of a spec as the function takes them."""
    signature = inspect.getfullargspec(build)
    names = signature.args[1:]
    if signature.varargs and texts:
        return list(texts)
    names = [signature.varargs] if signature.varargs else names
    if texts and not names:
        raise request.malformed("takes only options")
    if len(texts) != len(names):
        wanted = "needs" if len(texts) < len(names) else "takes only"
        raise request.malformed(f"{wanted} {' and '.join(names)} after the colon")

    def read(name: str, text: str) -> Any:
        kind = signature.annotations[name]
        if kind is not Path:
            return parse_int(name, text) if kind is int else text
        if not text:
            raise InputError(f"Name the {name} file, as in {request.example}.")
        return request.loader.path(text)

    return list(map(read, names, texts))
