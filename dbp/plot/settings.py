"""Sizes, limits and labels, as users write them."""

import math
import re
from collections.abc import Collection, Iterable, Mapping, Sequence

from dbp.errors import InputError, unknown_name
from dbp.formats.text.cells import parse_number
from dbp.plot.text import as_text

Size = tuple[float, float | None]
Limits = tuple[float | None, float | None]

MIN_INCHES, MAX_INCHES = 1.5, 30.0
_PER_INCH = {"in": 1.0, "cm": 2.54, "mm": 25.4, "pt": 72.27}
_LEAST_RATE = 1e-100


def read_size(size: str | float | Sequence[float]) -> Size:
    """Return inches from (3.5, 2.6), "3.5x2.6" or "88x66mm". The height may be left open."""
    parts = re.split("[x×]", size.lower()) if isinstance(size, str) else size
    unit, inches = "in", []
    try:
        for part in reversed(list(parts) if isinstance(parts, Iterable) else [parts]):
            number = str(part).strip()
            if number[-2:] in _PER_INCH:
                number, unit = number[:-2], number[-2:]
            inches.append(parse_number(number) / _PER_INCH[unit])
    except ValueError:
        inches = []
    if len(inches) not in (1, 2):
        raise InputError(f"A size is a width and a height in inches, as 3.5x2.6, unlike {size!r}.")
    if not all(MIN_INCHES <= side <= MAX_INCHES for side in inches):
        raise InputError(
            f"Each side of a figure has {MIN_INCHES:g} to {MAX_INCHES:g} inches, unlike {size!r}. "
            "Name another unit as in 88x66mm."
        )
    return inches[-1], inches[0] if inches[1:] else None


def read_limits(name: str, limits: str | Sequence[float | None] | None) -> Limits:
    """Return the ends of "xlim" or "ylim" from (1, 9) or "1:9". An empty end stays open."""
    if limits is None:
        return None, None
    try:
        ends = limits.split(":") if isinstance(limits, str) else limits
        low, high = (
            None if str(end).strip() in ("", "None") else parse_number(str(end)) for end in ends
        )
        if not all(end is None or math.isfinite(end) for end in (low, high)):
            raise ValueError
    except (TypeError, ValueError):
        example = "1:9" if name == "xlim" else "1e-10:1"
        raise InputError(f"{name} takes two numbers, as {example}, unlike {limits!r}.") from None
    given = [end for end in (low, high) if end is not None]
    if name == "xlim" and any(abs(end) > 1000 for end in given):
        raise InputError(f"xlim lies between -1000 and 1000, unlike {limits!r}.")
    if name == "ylim" and not all(_LEAST_RATE <= end <= 10 for end in given):
        raise InputError(
            f"The axis of error rates is logarithmic, so ylim lies between {_LEAST_RATE:g} and 10, "
            f"as 1e-10:1, unlike {limits!r}."
        )
    if given[1:] and math.isclose(*given, rel_tol=1e-3):
        raise InputError(f"The ends of {name} must differ, unlike those of {limits!r}.")
    if name == "ylim" and given != sorted(given):
        return high, low
    return low, high


def read_labels(
    labels: Mapping[str, str] | Iterable[str], known: Collection[str]
) -> dict[str, str]:
    """Return the new text for each name. In NAME=TEXT, both sides may hold an = of their own."""
    if isinstance(labels, Mapping):
        return {
            _known(str(name), known): as_text("" if text is None else text)
            for name, text in labels.items()
        }
    found, names = {}, {name.lower() for name in known}
    for item in [labels] if isinstance(labels, str) else labels:
        cuts = [at for at, letter in enumerate(item) if letter == "="]
        if not cuts:
            raise InputError(f"A label is written NAME=TEXT, unlike {item!r}.")
        cut = max((at for at in cuts if item[:at].strip().lower() in names), default=cuts[-1])
        found[_known(item[:cut].strip(), known)] = item[cut + 1 :].strip()
    return found


def _known(name: str, known: Collection[str]) -> str:
    alike = [name] if name in known else [own for own in known if own.lower() == name.lower()]
    if not alike:
        raise unknown_name("name to label", name, known)
    return alike[0]
