"""What measured curves are held against: bounds and published points."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from dbp.errors import InputError, TooLargeError
from dbp.sim import Point

if TYPE_CHECKING:
    from dbp.codes import CoupledCode

BOUND_LABELS = {
    "uncoded": "uncoded",
    "normal": "normal approximation",
    "meta-converse": "meta-converse",
    "rcu": "random-coding union",
    "union": "union bound",
}


@dataclass(frozen=True)
class Published:
    """Frame error rates from the literature, with the source that the legend credits."""

    label: str
    credit: str
    ebn0: tuple[float, ...]
    fer: tuple[float, ...]

    def __post_init__(self) -> None:
        if not self.fer or len(self.ebn0) != len(self.fer) or not all(0 < f <= 1 for f in self.fer):
            raise InputError(f"{self.label!r} needs one fer above 0 and up to 1 for each ebn0.")


def bound_curve(
    name: str, point: Point, rate: str, x: str, levels: np.ndarray, codes: "Sequence[CoupledCode]"
) -> np.ndarray:
    """Return a bound for the code and channel of `point`, at `levels` of the axis `x`."""
    from dbp.sim.bounds import fer_bound

    n, k = point.n, point.k
    if name == "uncoded":
        n = k = 1 if rate == "ber" else k
    if x == "probability":
        where: dict = {"probability": levels.clip(0, 1)}
    else:
        where = {"ebn0_db": levels - (10 * math.log10(k / n) if x == "esn0" else 0)}
    weights = _weights(point, codes) if name == "union" else None
    return fer_bound(name, n, k, channel=point.channel, weights=weights, **where)


def _weights(point: Point, codes: "Sequence[CoupledCode]") -> list[int]:
    from dbp.codes import load_code

    def is_simulated(code: "CoupledCode") -> bool:
        return (code.n, code.k) == (point.n, point.k) and point.code_id[1:] in code.fingerprint

    code = next(filter(is_simulated, codes), None)
    try:
        code = code or load_code(point.code)
        if is_simulated(code):
            return code.trellis().weight_enumerator()
    except TooLargeError:
        raise TooLargeError(
            f"The union bound needs the weights of {point.code}, whose trellis is too large. "
            "Choose another bound, or pass known weights to dbp.sim.bounds.fer_bound."
        ) from None
    except InputError:
        pass
    raise InputError(
        f"The union bound needs the code itself, and the name {point.code!r} does not lead to it. "
        "Give its spec or file with --union-code (in Python, codes=)."
    )
