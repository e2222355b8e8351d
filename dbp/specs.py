"""The `name:argument,option=value` notation that names codes, decoders and channels."""

import math
from dataclasses import dataclass

from dbp.errors import InputError

_BOOLEANS = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


@dataclass(frozen=True)
class Spec:
    """A parsed spec. The name and the option keys are in lower case."""

    name: str
    arguments: tuple[str, ...]
    options: dict[str, str]


def parse_spec(text: str) -> Spec:
    """Split a spec into its name, plain arguments and options."""
    name, _, rest = text.partition(":")
    arguments: list[str] = []
    options: dict[str, str] = {}
    for item in filter(None, (part.strip() for part in rest.split(","))):
        key, equals, value = item.partition("=")
        key = key.strip().lower()
        if not equals:
            arguments.append(item)
        elif key in options:
            raise InputError(f"The option {key!r} stands twice in {text!r}. Give it once.")
        else:
            options[key] = value.strip()
    return Spec(name.strip().lower(), tuple(arguments), options)


def parse_int(name: str, text: str) -> int:
    """Read the whole number given for `name`."""
    try:
        return int(text)
    except ValueError:
        raise InputError(f"{name} must be a whole number, not {text!r}.") from None


def parse_float(name: str, text: str) -> float:
    """Read the finite number given for `name`."""
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise InputError(f"{name} must be a finite number, not {text!r}.")
    return value


def parse_bool(name: str, text: str) -> bool:
    """Read the truth value given for `name`."""
    if text.lower() not in _BOOLEANS:
        raise InputError(f"{name} must be true or false, not {text!r}.")
    return _BOOLEANS[text.lower()]
