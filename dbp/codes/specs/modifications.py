"""What may follow any spec or stand in any code file: shortening, a CRC and puncturing."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from dbp.codes.constructions.crc import MAX_PAD, STANDARD_CRCS, crc_code
from dbp.codes.model.arrays import as_positions, numbering
from dbp.codes.model.coupled import CoupledCode
from dbp.errors import InputError
from dbp.options import FLAG, REGISTER, option, read_options, whole, written

_RANGE = re.compile(r"([0-9]{1,18})(?:-([0-9]{1,18})(?::([1-9][0-9]{0,17}))?)?")
_BITS = written("bits counted from 0, as in 0-4/9, or with a step, 0-30:3")


def modified(
    code: CoupledCode,
    *,
    shorten_at: Any = option(None, _BITS, "These bits are fixed to zero and left out."),
    crc: str | None = option(
        None,
        written(f"{', '.join(STANDARD_CRCS)}, or a polynomial with all its terms, like 0x107"),
        "The message ends in this CRC.",
    ),
    crc_init: int = option(0, REGISTER, "The CRC's register starts with this."),
    crc_xor: int = option(0, REGISTER, "This is added to the CRC at the end."),
    crc_reflect: bool = option(False, FLAG, "Each byte enters backwards, and the CRC leaves so."),
    crc_pad: int = option(0, whole(0, MAX_PAD), "The CRC covers this many unsent zeros more."),
    puncture_at: Any = option(None, _BITS, "These bits are left out, whatever their values."),
) -> CoupledCode:
    """Shorten, add the CRC, and puncture. Both lists count the bits that `code` sends."""
    shortened = read_bits("shorten_at", shorten_at, code.n)
    punctured = read_bits("puncture_at", puncture_at, code.n)
    remains = ~np.isin(code.sent, code.sent[shortened])
    if not remains[punctured].all():
        raise InputError(
            f"Bit {punctured[~remains[punctured]][0]} is both shortened and punctured. "
            "Shortening leaves it out already, so do not puncture it."
        )
    if shortened.size:
        code = code.shorten(shortened)
    if crc is not None:
        code = crc_code(code, crc, init=crc_init, xor=crc_xor, reflect=crc_reflect, pad=crc_pad)
    return code.puncture(numbering(remains)[punctured]) if punctured.size else code


def read_modifications(given: dict[str, Any]) -> dict[str, Any]:
    """Return the keywords of `modified`, from those of its options that were given."""
    values = read_options(modified, given)
    details = [name for name in given if name.startswith("crc_")]
    if details and values["crc"] is None:
        raise InputError(
            f"{details[0]} describes a CRC, and there is none. Give its polynomial too, as in "
            "crc=0x11021."
        )
    return values


def with_modifications(code: CoupledCode, given: dict[str, str]) -> CoupledCode:
    """Return the modified code, with the options in its name."""
    values = read_modifications(given)
    listed = [f"{name}={text}" for name, text in given.items() if values[name] is not None]
    return replace(modified(code, **values), name=",".join([code.name, *listed]))


def read_bits(name: str, given: Any, n: int) -> np.ndarray:
    """Return the bits that a list, or a text such as 0-4/9, names among n."""
    if not isinstance(given, str):
        return as_positions(name, () if given is None else given, n)
    ranges = []
    for item in "".join(given.split()).split("/"):
        if not (found := _RANGE.fullmatch(item)):
            raise InputError(
                f"{name} must list bits and ranges with / between them, such as 0-4/9, or 0-30:3 "
                f"for every third, not {given!r}."
            )
        first, last, step = int(found[1]), int(found[2] or found[1]), int(found[3] or 1)
        if first > last:
            raise InputError(f"In {name}, the range {item} runs backwards. Write {last}-{first}.")
        if last >= n:
            raise InputError(f"{name} holds {last}, but the code's bits run from 0 to {n - 1}.")
        ranges.append(range(first, last + 1, step))
    if sum(map(len, ranges)) > n:
        raise InputError(f"The ranges of {name} overlap. Give each bit once.")
    return as_positions(name, [bit for bits in ranges for bit in bits], n)
