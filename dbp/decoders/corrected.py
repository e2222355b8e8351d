"""Belief propagation with a correction from a discriminator in every iteration."""

from dataclasses import MISSING, replace
from typing import Any, Literal

from dbp.decoders.base.decoder import Engine, decoder_class
from dbp.decoders.base.inputs import require_hard
from dbp.decoders.base.network import Network
from dbp.decoders.bp.corrections import (
    Correction,
    DistributionCorrection,
    GaussianCorrection,
    SlotCorrection,
    UserCorrection,
)
from dbp.decoders.bp.discriminators import (
    CELLS,
    Discriminator,
    HammingDistance,
    discriminator_of,
    named_or_own,
    settled_cells,
)
from dbp.decoders.bp.iterative import IterativeDecoder
from dbp.decoders.bp.propagation import Propagation, Rule
from dbp.decoders.bp.schedules import Discriminated, Plain
from dbp.decoders.turbo import TurboDecoder
from dbp.errors import InputError, warn
from dbp.options import AUTO, FLAG, FRACTION, Values, like, option, whole


def corrected_steps(
    network: Network,
    correction: SlotCorrection,
    precision: str,
    rule: Rule,
    iterations: int,
    stop: bool,
) -> Plain | Discriminated:
    corrected = len(network.common) > 0
    propagation = Propagation(network, precision, replace(rule, parallel=True), corrected)
    if corrected:
        return Discriminated(propagation, correction, iterations, stop)
    if network.components > 1:
        warn(
            f"No position of {network.code.name} lies in every component, so there is nothing "
            "to discriminate: this decoder is plain BP here."
        )
    return Plain(propagation, iterations, stop)


@decoder_class
class _Correcting(IterativeDecoder):
    iterations: int = like(IterativeDecoder, "iterations", 40)
    damping: float = option(
        0.5, FRACTION, "The share of the old message that stays, from the third iteration on."
    )

    def _with(self, correction: SlotCorrection, precision: str) -> Engine:
        rule = Rule(scale=self.scale, damping=self.damping)
        return self._around(
            corrected_steps(self._network, correction, precision, rule, self.iterations, self.stop)
        )


@decoder_class
class DistributionDecoder(_Correcting):
    """BP corrected by the symbol distributions of a discriminator.

    A discriminator u sorts the words into cells. With D_l(u | x) its distribution in component l
    given that a bit is x, and D_0(u) that with no code, the bit's belief and messages get the
    correction ln S(0) / S(1), where S(x) = Σ_u D_1(u | x) D_2(u | x) / D_0(u).

    Examples:
        >>> code = dbp.load_code("bch-pair:15,7")
        >>> decoder = dbp.decoders.DistributionDecoder(code, discriminator="parity", cells=16)
        >>> decoder.decode(2.0 - 4.0 * code.encode([1, 0, 0, 1, 1, 0, 1])).message
        array([1, 0, 0, 1, 1, 0, 1], dtype=uint8)

    References:
        A. Heim, V. Sidorenko and U. Sorger, "Trellis Computations", arXiv:0711.2873, for the
        distributions.
    """

    name = "dbp-dist"

    precision: Literal["float32", "float64"] = like(TurboDecoder, "precision", "float32")
    discriminator: Literal["correlation", "parity"] | Discriminator = option(
        "correlation",
        named_or_own("correlation", "parity"),
        "The function whose distribution corrects the beliefs.",
    )
    cells: int = option(
        AUTO,
        CELLS,
        "The number of values that the discriminator takes: 64 unless it is your own. 1 turns the "
        "correction off.",
    )
    floor: float = option(
        1e-5, FRACTION, "Added to D_0. It is never less than the precision's rounding error."
    )
    seed: int = option(0, whole(0, 2**63 - 1), "Of the rounding in `correlation`.")

    def _settle(self) -> None:
        super()._settle()
        if not len(self._network.common):
            unused = "discriminator", "cells", "floor", "seed"
            self._idle(
                *unused, because=f"on {self.code.name}, whose components have no bit in common"
            )
        self._set(cells=settled_cells(self.discriminator, self.cells, 64))
        if self.discriminator != "correlation":
            self._ignore("seed", because="unless `discriminator=correlation`")

    def _build(self) -> Engine:
        chosen = discriminator_of(self.discriminator, self.cells, self.seed)
        correction = DistributionCorrection(self._network, self.precision, chosen, self.floor)
        return self._with(correction, self.precision)


@decoder_class
class ExactDistributionDecoder(_Correcting):
    """BP corrected by the exact distribution of the Hamming distance, on hard decisions.

    This is `DistributionDecoder` with u the distance from the received word. It refuses soft LLRs.

    Examples:
        >>> code = dbp.load_code("bch-pair:15,7")
        >>> llr = 2.0 - 4.0 * code.encode([1, 0, 0, 1, 1, 0, 1])
        >>> llr[3] *= -1
        >>> dbp.decoders.ExactDistributionDecoder(code).decode(llr).message
        array([1, 0, 0, 1, 1, 0, 1], dtype=uint8)
    """

    name = "dbp-exact"

    precision: Literal["float32", "float64"] = like(TurboDecoder, "precision", "float64")
    floor: float = like(DistributionDecoder, "floor", 1e-5)

    def _build(self) -> Engine:
        distance = HammingDistance(1 << len(self._network.common).bit_length())
        correction = DistributionCorrection(self._network, self.precision, distance, self.floor)
        return replace(self._with(correction, self.precision), check=require_hard)


@decoder_class
class GaussianDecoder(_Correcting):
    """BP corrected by symbol means and covariances.

    This is `DistributionDecoder` with u = (c·r, c·w1, c·w2) / 2, the word's correlations with the
    channel and the messages, and each distribution replaced by a Gaussian. The sum over u is then
    a Gaussian integral.

    Examples:
        >>> code = dbp.load_code("bch-pair:15,7")
        >>> llr = 2.0 - 4.0 * code.encode([1, 0, 0, 1, 1, 0, 1])
        >>> dbp.decoders.GaussianDecoder(code).decode(llr).message
        array([1, 0, 0, 1, 1, 0, 1], dtype=uint8)

    References:
        A. Heim, V. Sidorenko and U. Sorger, "Trellis Computations", arXiv:0711.2873, for the
        moments.
    """

    name = "dbp-gauss"

    iterations: int = like(IterativeDecoder, "iterations", 20)
    damping: float = like(_Correcting, "damping", 0.0)
    raw: bool = option(False, FLAG, "Leave out the tanh and the + I, to see why they are there.")

    def _build(self) -> Engine:
        return self._with(GaussianCorrection(self._network, self.raw), "float64")


def _parse_correction(name: str, given: Any) -> Any:
    if not callable(given):
        raise InputError(f"A correction must be callable, and {given!r} is not. See `Correction`.")
    return given


@decoder_class
class CorrectedDecoder(_Correcting):
    """BP with a correction of your own.

    The components' passes, the damping and the stopping rule are those of `DistributionDecoder`.
    `Correction` says what your function is given and what it returns.

    Examples:
        >>> def nothing(channel, messages, belief, step):
        ...     return np.zeros_like(channel)
        >>> code = dbp.load_code("product:spc:3")
        >>> decoder = dbp.decoders.CorrectedDecoder(code, correction=nothing, iterations=5)
        >>> bool(decoder.decode([2.0, 2, 2, 2, -1, 2, 2, 2, 2]).converged)
        True
    """

    name = "corrected"

    correction: Correction = option(
        MISSING, Values(_parse_correction, "a `Correction`"), "What is added to the beliefs."
    )
    precision: Literal["float32", "float64"] = like(TurboDecoder, "precision", "float64")

    def _build(self) -> Engine:
        return self._with(UserCorrection(self._network, self.correction), self.precision)
