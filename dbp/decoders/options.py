"""The options of decoder specs: their types, ranges and canonical spelling."""

from collections.abc import Callable, Mapping
from typing import Any

from dbp.errors import InputError, unknown_name
from dbp.specs import parse_bool, parse_float, parse_int

Options = dict[str, Any]
Parser = Callable[[str, str], Any]
MAX_CELLS = 1 << 14


def _ranged(parse: Parser, allowed: Callable[[Any], bool], rule: str) -> Parser:
    def parse_in_range(name: str, text: str) -> Any:
        value = parse(name, text)
        if not allowed(value):
            raise InputError(f"{name} must be {rule}, not {text}.")
        return value

    return parse_in_range


def _whole(low: int, high: int) -> Parser:
    return _ranged(parse_int, lambda value: low <= value <= high, f"from {low} to {high}")


def _or_none(parse: Parser) -> Parser:
    return lambda name, text: None if text.lower() == "none" else parse(name, text)


def _choice(*choices: str) -> Parser:
    def parse(name: str, text: str) -> str:
        if text.lower() not in choices:
            raise unknown_name(name, text, choices)
        return text.lower()

    return parse


_PARSERS: dict[str, Parser] = {
    "iterations": _whole(1, 10_000),
    "stop": parse_bool,
    "scale": _ranged(parse_float, lambda value: 0 < value <= 2, "above 0 and at most 2"),
    "unscaled": _whole(0, 10_000),
    "damping": _ranged(parse_float, lambda value: 0 <= value < 1, "at least 0 and below 1"),
    "metric": _choice("exact", "max-log"),
    "schedule": _choice("serial", "parallel"),
    "precision": _choice("float32", "float64"),
    "candidate": parse_bool,
    "split": _whole(0, 12),
    "osd": _or_none(_whole(0, 8)),
    "order": _whole(0, 8),
    "reach": _or_none(_whole(2, 1 << 30)),
    "typical": _or_none(parse_float),
    "steps": _whole(0, 10_000),
    "discriminator": _choice("correlation", "parity"),
    "cells": _ranged(
        parse_int,
        lambda value: 1 <= value <= MAX_CELLS and value.bit_count() == 1,
        f"a power of two from 1 to {MAX_CELLS}",
    ),
    "floor": _ranged(parse_float, lambda value: 0 <= value < 1, "at least 0 and below 1"),
    "seed": _whole(0, 2**63 - 1),
    "raw": parse_bool,
    "max-states": _whole(1, 1 << 30),
}


def resolve(decoder: str, defaults: Options, given: Mapping[str, Any]) -> Options:
    """The defaults, overridden by the options given as text or as Python values."""
    options = dict(defaults)
    for key, value in given.items():
        name = key.replace("_", "-")
        if name not in defaults:
            raise unknown_name(f"option of {decoder}:", key, defaults)
        if name == "discriminator" and not isinstance(value, str):
            if not all(hasattr(value, part) for part in ("cells", "cyclic", "labels")):
                raise InputError("A discriminator needs `cells`, `cyclic` and a method `labels`.")
            if "cells" in given:
                raise InputError("Your discriminator has its own `cells`. Leave that option out.")
            options[name], options["cells"] = value, _PARSERS["cells"]("cells", str(value.cells))
        else:
            options[name] = _PARSERS[name](name, str(value))
    return options


def spell(decoder: str, options: Options) -> str:
    """The spec that names every option."""
    listed = ",".join(f"{name}={_spell(value)}" for name, value in sorted(options.items()))
    return f"{decoder}:{listed}"


def _spell(value: Any) -> str:
    if value is None or isinstance(value, bool):
        return str(value).lower()
    if type(value).__repr__ is object.__repr__:  # an address would not tell two settings apart
        return f"{type(value).__qualname__}({getattr(value, '__dict__', '')})"
    return str(value)
