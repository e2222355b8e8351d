"""Options, each declared once with its values, its default and its meaning.

A decoder declares them as fields of its dataclass, and a code family as keywords of its function.
"""

import inspect
import textwrap
from collections.abc import Callable
from copy import copy
from dataclasses import MISSING, Field, dataclass, field, fields
from typing import Any

from dbp.errors import InputError, unknown_name, warn
from dbp.specs import parse_bool, parse_float, parse_int

AUTO: Any = "auto"  # the default of an option that is chosen from the code


@dataclass(frozen=True)
class Values:
    """The values that an option takes: a parser of (name, value), and the same in words."""

    parse: Callable[[str, Any], Any]
    text: str


@dataclass(frozen=True)
class Option:
    """One option of a decoder or a code family, as `dbp list` and the manual show it.

    Attributes:
        name: The spelling in a spec. As a keyword it has `_` for `-`.
        default: The default as a spec spells it; `auto` means chosen from the code.
        values: The values that it takes.
        meaning: What it does.

    Examples:
        >>> dbp.decoders.OSDDecoder.options()[0].name
        'order'
    """

    name: str
    default: str
    values: str
    meaning: str


def option(default: Any, values: Values, meaning: str) -> Any:
    """Declare an option. With the default `dataclasses.MISSING` it is required."""
    return field(default=default, kw_only=True, metadata={"values": values, "meaning": meaning})


def like(decoder: Any, name: str, default: Any, meaning: str = "") -> Any:
    """Declare the option `name` of another decoder again, with another default or meaning."""
    declared = decoder.__dataclass_fields__[name].metadata
    return option(default, declared["values"], meaning or declared["meaning"])


def _ranged(parse: Callable[[str, str], Any], allowed: Callable[[Any], bool], rule: str) -> Values:
    def parse_in_range(name: str, given: Any) -> Any:
        value = parse(name, str(given))
        if not allowed(value):
            raise InputError(f"{name} must be {rule}, not {given}.")
        return value

    return Values(parse_in_range, rule)


def whole(low: int, high: int) -> Values:
    return _ranged(parse_int, lambda value: low <= value <= high, f"from {low} to {high}")


def positive(high: float) -> Values:
    return _ranged(parse_float, lambda value: 0 < value <= high, f"above 0 and at most {high}")


def non_negative(high: float) -> Values:
    return _ranged(parse_float, lambda value: 0 <= value <= high, f"from 0 to {high}")


def power_of_two(high: int) -> Values:
    rule = f"a power of two from 1 to {high}"

    def parse(name: str, given: Any) -> int:
        value = parse_int(name, str(given))
        below = 1 << min(max(value, 1), high).bit_length() - 1
        if value != below:
            nearest = f"{below} or {2 * below}" if 0 < value < high else below
            raise InputError(f"{name} must be {rule}, not {given}. Take {nearest}.")
        return value

    return Values(parse, rule)


def or_none(values: Values) -> Values:
    def parse(name: str, given: Any) -> Any:
        return None if str(given).lower() == "none" else values.parse(name, given)

    return Values(parse, f"{values.text}, or none")


def written(form: str) -> Values:
    """Text that its user reads and checks, in the form described."""
    return Values(lambda name, given: given, form)


def choice(*choices: str) -> Values:
    def parse(name: str, given: Any) -> str:
        if str(given).lower() not in choices:
            raise unknown_name(name, str(given), choices)
        return str(given).lower()

    return Values(parse, " or ".join(choices))


def _parse_register(name: str, given: Any) -> int:
    try:
        return int(str(given), 0)
    except ValueError:
        raise InputError(f"{name} must be a whole number such as 0xFFFF, not {given!r}.") from None


REGISTER = Values(_parse_register, "a number such as 0xFFFF")
FLAG = Values(lambda name, given: parse_bool(name, str(given)), "true or false")
INTEGER = Values(lambda name, given: parse_int(name, str(given)), "a whole number")
NUMBER = Values(lambda name, given: parse_float(name, str(given)), "a number")
FRACTION = _ranged(parse_float, lambda value: 0 <= value < 1, "at least 0 and below 1")
PRECISION = choice("float32", "float64")


def option_fields(owner: Any) -> list[Any]:
    """The options of a dataclass, or of a function, whose keywords keep their `_` in a spec."""
    if not inspect.isfunction(owner):
        return [item for item in fields(owner) if item.metadata]
    found = []
    for name, default in (owner.__kwdefaults__ or {}).items():
        if not isinstance(default, Field):
            raise TypeError(f"Declare {name} of {owner.__name__} with dbp.options.option.")
        item: Any = copy(default)  # families may share a declaration
        item.name, item.metadata = name, {**item.metadata, "name": name}
        found.append(item)
    return found


class _ChosenText(str):
    pass


class _ChosenCount(int):
    pass


class _ChosenNumber(float):
    pass


_CHOSEN = {str: _ChosenText, int: _ChosenCount, float: _ChosenNumber}


def chosen(value: str | float) -> Any:
    """What was chosen for `auto`. Given as an option, as by `dataclasses.replace`, it is `auto`."""
    return _CHOSEN[type(value)](value)


def checked(item: Any, given: Any) -> Any:
    """The value of an option that was given as text or as a Python value."""
    if item.default is AUTO and type(given) in _CHOSEN.values():
        return AUTO
    is_open = item.default is AUTO or item.default is None
    if is_open and isinstance(given, str) and given.lower() == spell(item.default):
        return item.default
    return item.metadata["values"].parse(_name(item), given)


def read_options(function: Any, given: dict[str, Any]) -> dict[str, Any]:
    """The value of each option of a function: the one given, or else its default."""
    return {
        item.name: checked(item, given[item.name]) if item.name in given else item.default
        for item in option_fields(function)
    }


def warn_idle(setting: str, reason: str) -> None:
    """Say that an option does nothing, so that no sweep compares a thing with itself."""
    warn(f"{setting} does nothing here: {reason}.")


def describe(owner: Any) -> tuple[Option, ...]:
    return tuple(
        Option(
            _name(item),
            "required" if item.default is MISSING else spell(item.default),
            item.metadata["values"].text,
            item.metadata["meaning"],
        )
        for item in option_fields(owner)
    )


def explanation(item: Option) -> str:
    return f"{item.meaning} Values: {item.values}. Default: {item.default}."


def arguments_section(decoder: Any) -> str:
    """The options as a docstring's list of arguments."""
    entries = ["code: The code to decode."] + [
        f"{item.name.replace('-', '_')}: {explanation(item)}" for item in describe(decoder)
    ]
    indents: dict[str, Any] = {"initial_indent": " " * 4, "subsequent_indent": " " * 8}
    return "\n".join(["Args:", *(textwrap.fill(entry, 92, **indents) for entry in entries)])


def _name(item: Any) -> str:
    return item.metadata.get("name") or spec_name(item.name)


def spec_name(keyword: str) -> str:
    return keyword.replace("_", "-")


def spell(value: Any) -> str:
    """A value as a spec spells it."""
    if value is None or isinstance(value, bool):
        return str(value).lower()
    if inspect.isfunction(value):
        return f"{value.__module__}.{value.__qualname__}"
    if type(value).__repr__ is object.__repr__:  # an address would not tell two settings apart
        return f"{type(value).__qualname__}({getattr(value, '__dict__', '')})"
    return str(value)
