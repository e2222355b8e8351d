"""What measured curves are held against: bounds and published points."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from dbp.errors import InputError, TooLargeError
from dbp.formats import RateCurve
from dbp.sim import Point

if TYPE_CHECKING:
    from dbp.codes import CoupledCode

BOUND_LABELS = {
    "uncoded": "uncoded",
    "normal": "normal approximation",
    "meta-converse": "meta-converse",
    "rcu": "random-coding union",
    "union": "union bound",
    "truncated-union": "truncated union bound",
}
# The bounds that depend on the code itself, and not only on its n and k.
CODE_BOUNDS = frozenset({"union", "truncated-union"})


@dataclass(frozen=True)
class Published:
    """Frame error rates from the literature, with the source that the legend credits.

    With `code`, the recorded name of a simulated code, they take the colour of its first curve.
    """

    label: str
    credit: str
    ebn0: tuple[float, ...]
    fer: tuple[float, ...]
    code: str | None = None

    def __post_init__(self) -> None:
        if not self.fer or len(self.ebn0) != len(self.fer) or not all(0 < f <= 1 for f in self.fer):
            raise InputError(f"{self.label!r} needs one fer above 0 and up to 1 for each ebn0.")

    @property
    def curve(self) -> RateCurve:
        """The rates, named with their credit."""
        return RateCurve(f"{self.label} ({self.credit})", ebn0_db=self.ebn0, fer=self.fer)


def bound_curve(
    name: str,
    point: Point,
    rate: str,
    x: str,
    levels: np.ndarray,
    codes: "Sequence[CoupledCode]",
    thorough: bool,
) -> tuple[np.ndarray, bool]:
    """Return a bound for the code and channel of `point`, at `levels` of the axis `x`.

    The flag says whether it rests on estimated weights.
    """
    from dbp.sim.bounds import fer_bound

    if point.modulation != "bpsk":
        raise InputError(
            f"The bound {name!r} holds for BPSK, and these points are of {point.modulation}. "
            "Leave it out, or keep only the BPSK points, as with --channel awgn."
        )
    n, k = point.n, point.k
    if name == "uncoded":
        n = k = 1 if rate == "ber" else k
    if x == "probability":
        where: dict = {"probability": levels.clip(0, 1)}
    else:
        ebn0_db = levels - (10 * math.log10(k / n) if x == "esn0" else 0)
        where = {"ebn0_db": ebn0_db.clip(-100, 100)}  # beyond, every bound is flat or 0
    if name not in CODE_BOUNDS:
        return fer_bound(name, n, k, channel=point.channel, **where), False
    weights, exact = _weights(_simulated_code(point, codes), name, thorough)
    return fer_bound("union", n, k, channel=point.channel, weights=weights, **where), not exact


def _weights(code: "CoupledCode", name: str, thorough: bool) -> tuple[list[int] | dict, bool]:
    """Return the numbers of codewords by weight, and whether they are exact."""
    if name == "truncated-union":
        from dbp.codes.weights.spectrum import low_weights

        found = low_weights(code, thorough=thorough)
        return found.counts, found.exact
    try:
        # Inverting bits changes the weights of words, but not the distances between them.
        return replace(code, inversions=None).trellis().weight_enumerator(), True
    except TooLargeError:
        raise TooLargeError(
            f"The union bound needs all weights of {code.name}, whose trellis is too large. "
            "Choose the bound truncated-union, which needs only the lowest."
        ) from None


def is_simulated(code: "CoupledCode", point: Point) -> bool:
    """Whether `point` was counted on `code`."""
    return (code.n, code.k) == (point.n, point.k) and point.code_id[1:] in code.fingerprint


def _simulated_code(point: Point, codes: "Sequence[CoupledCode]") -> "CoupledCode":
    from dbp.codes import load_code

    with suppress(InputError):
        code = next((c for c in codes if is_simulated(c, point)), None) or load_code(point.code)
        if is_simulated(code, point):
            return code
    raise InputError(
        f"The union bound needs the code itself, and the name {point.code!r} does not lead to it. "
        "Give its spec or file with --union-code (in Python, codes=)."
    )
