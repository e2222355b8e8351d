"""The settings of a run, read alike from the command line, experiment files and Python."""

import math
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from decimal import Decimal, InvalidOperation
from pathlib import Path
from typing import Any

from dbp.errors import InputError, unknown_name
from dbp.options import FLAG, FRACTION
from dbp.sim.running.levels import read_levels
from dbp.specs import parse_float

LEVEL_NAMES = ("ebn0", "esn0", "probability")
DECODER_FILE = re.compile(r"(.+?\.py)(?::([^:]*)(?::(.*))?)?", re.IGNORECASE)


@dataclass(frozen=True)
class Run:
    """One code with its decoders, channel points and limits. See `simulate` for the fields.

    `decoders` holds (label or None, spec or object) pairs, and `folder` is where the paths in
    `code` start. `given` names the settings that were not left to their defaults.
    """

    code: Any = None
    decoders: tuple[tuple[str | None, Any], ...] = ((None, "turbo"), (None, "dbp"))
    channel: Any = "awgn"
    ebn0: tuple[float, ...] = ()
    esn0: tuple[float, ...] = ()
    probability: tuple[float, ...] = ()
    seed: int = 0
    max_errors: float = 100
    max_frames: float = 10_000_000
    max_seconds: float = math.inf
    min_fer: float = 0.0
    same_frames: bool = False
    max_states: int | None = None
    folder: Path = Path()
    modulation: str | None = None
    interleaver: int | None = None
    rare: bool = False
    tolerance: float = 0.2
    given: frozenset[str] = field(default=frozenset(), compare=False, repr=False)

    @property
    def decoder_names(self) -> list[str]:
        """Each decoder's label, or else its spec or settings."""
        names = (label or getattr(each, "settings", each) for label, each in self.decoders)
        return [one_line(name) for name in names]

    def updated(self, settings: Mapping[str, Any]) -> "Run":
        """Return this run with `settings` checked and applied. None changes nothing."""
        changes: dict[str, Any] = {}
        for name, value in settings.items():
            if name not in _READERS:
                raise unknown_name("setting", name, _READERS)
            if value is not None:
                changes[name] = _READERS[name](name, value)
        if levels := [name for name in LEVEL_NAMES if name in changes]:
            if len(levels) > 1:
                raise InputError(f"Give the channel points one way, not as {' and '.join(levels)}.")
            changes = dict.fromkeys(LEVEL_NAMES, ()) | changes
        return replace(self, **changes, given=self.given.union(changes))


def one_line(text: object) -> str:
    """Return `text` as a name fit for one cell of a table."""
    # A file name that the locale cannot decode arrives with surrogates, which no file can hold.
    decoded = str(text).encode(errors="surrogateescape").decode(errors="replace")
    return " ".join(decoded.split())


def _read_whole(name: str, value: Any, least: int) -> int:
    try:
        number = Decimal(str(value))
        if least <= number < 2**128 and number == int(number):
            return int(number)
    except InvalidOperation:
        pass
    raise InputError(
        f"{name} must be a whole number from {least} up, such as 500 or 1e6, not {value!r}."
    )


def _is_unlimited(value: Any) -> bool:
    return str(value).strip().lower() in ("inf", "none")


def _read_count(name: str, value: Any) -> float:
    return math.inf if _is_unlimited(value) else _read_whole(name, value, 1)


def _read_seconds(name: str, value: Any) -> float:
    seconds = math.inf if _is_unlimited(value) else parse_float(name, str(value))
    if seconds <= 0:
        raise InputError(f"{name} must be positive, not {value!r}.")
    return seconds


def _read_tolerance(name: str, value: Any) -> float:
    tolerance = parse_float(name, str(value))
    if not 0.01 <= tolerance <= 1:
        raise InputError(f"{name} must lie between 0.01 and 1, as 0.2 for ±20%, not {value!r}.")
    return tolerance


def _read_code(name: str, value: Any) -> Any:
    if not isinstance(value, str | Path) and not any(
        hasattr(value, mark)
        for mark in ("fingerprint", "G")  # ours, or one of galois
    ):
        raise InputError(f'{name} must be a spec such as "lte:40", a path or a code: {value!r}.')
    return value


def _read_channel(name: str, value: Any) -> Any:
    if isinstance(value, str):
        return value
    channels = tuple(value) if isinstance(value, Iterable) else (value,)
    if not channels or not all(hasattr(channel, "transmit") for channel in channels):
        raise InputError(
            f'{name} must be a name such as "awgn", or objects with a method '
            f"transmit(words, rng), not {value!r}."
        )
    return channels


def _read_decoders(name: str, value: Any) -> tuple[tuple[str | None, Any], ...]:
    """Read one decoder, a list, or a mapping from labels. A list may hold {spec, label} tables."""
    if isinstance(value, Mapping):
        pairs = [_read_labelled(value)] if "spec" in value else list(value.items())
    else:
        entries = value if isinstance(value, list | tuple) else [value]
        pairs = [_read_labelled(e) if isinstance(e, Mapping) else (None, e) for e in entries]
    if not pairs:
        raise InputError(f'{name} is empty. Name at least one, such as "turbo".')
    for label, decoder in pairs:
        if not isinstance(label, str | None):
            raise InputError(f"A decoder's label must be text, not {label!r}.")
        if isinstance(decoder, bytes | type) or not (
            isinstance(decoder, str) or hasattr(decoder, "decode")
        ):
            raise InputError(
                'A decoder must be a spec such as "turbo", or an object with a method '
                f"decode(llr), not {decoder!r}."
            )
        if isinstance(decoder, str) and DECODER_FILE.fullmatch(decoder):
            raise InputError(
                "Only the command line may name code to run, never a data file. "
                f"Give --decoder {decoder}, or in Python an object of the class."
            )
        if isinstance(decoder, str) and "," in decoder.partition(":")[0]:
            raise InputError(
                f"{decoder!r} is not one decoder. Options follow a colon, as in "
                "turbo:iterations=6. For several decoders, repeat --decoder or give a list."
            )
    return tuple(pairs)


def _read_labelled(table: Mapping) -> tuple[Any, Any]:
    for key in table:
        if key not in ("spec", "label"):
            raise unknown_name("decoder key", str(key), ("spec", "label"))
    return table.get("label"), table.get("spec")


_READERS: dict[str, Callable[[str, Any], Any]] = {
    "code": _read_code,
    "decoders": _read_decoders,
    "channel": _read_channel,
    "modulation": lambda name, value: str(value),
    "interleaver": lambda name, value: (
        None if str(value).lower() == "none" else _read_whole(name, value, 0)
    ),
    **dict.fromkeys(LEVEL_NAMES, read_levels),
    "seed": lambda name, value: _read_whole(name, value, 0),
    "max_errors": _read_count,
    "max_frames": _read_count,
    "max_seconds": _read_seconds,
    "min_fer": FRACTION.parse,
    "max_states": lambda name, value: _read_whole(name, value, 1),
    "same_frames": FLAG.parse,
    "rare": FLAG.parse,
    "tolerance": _read_tolerance,
}
SETTING_NAMES = tuple(_READERS)
