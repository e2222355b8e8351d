"""What a simulation measures."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from dbp.sim.estimates import Estimate, errors_for

# The fields of a point that are sums over its frames.
COUNTS = (
    "frames",
    "frame_errors",
    "bit_errors",
    "bit_errors_squared",
    "undetected_errors",
    "ml_errors",
    "iterations",
)

# A point remembers which frames failed, for paired tests, up to this many.
MAX_LISTED_ERRORS = 5000


def total(counts: Sequence[Any]) -> Any:
    """Return a sum, which is unknown (None) if any part of it is."""
    return None if None in counts else sum(counts)


@dataclass(frozen=True, kw_only=True, repr=False)
class Point:
    """One decoder's counts over the first `frames` frames of a code, channel point and seed.

    Where `method` is "estimated", the rates and their intervals come from `estimate` instead. The
    counts are then still those of the frames that were tried, often with no error among them.

    Attributes:
        code: The code's name.
        decoder: The decoder's label, or else its spec.
        channel: The channel's name, with its modulation unless that is BPSK: "awgn-16qam".
        n: Bits sent per frame.
        k: Message bits per frame.
        seed: The seed of the frames; None after pooling several.
        ebn0_db: Eb/N0 in dB. Like the next two, it is None where it has no meaning.
        esn0_db: Es/N0 in dB, for a symbol of the modulation.
        probability: Of a flip or an erasure.
        frames: The number of frames decoded.
        frame_errors: Frames with at least one wrong message bit.
        bit_errors: Wrong message bits.
        bit_errors_squared: The sum over frames of the squared number of bit errors.
        undetected_errors: Frame errors in which the decoder reported convergence. None if its
            results do not say, as when they are bare bits.
        ml_errors: Frame errors in which the returned message's codeword is strictly likelier
            than the sent one, given the LLRs. An ML decoder fails on these frames too.
        iterations: The sum over frames.
        seconds: Time spent decoding, summed over workers.
        settings: The decoder with every option spelled out.
        revision: The decoder's revision, which rises when its decisions change.
        code_id: A digest of the code's content.
        channel_settings: The exact channel point.
        error_frames: The indices of the first frames in error, ascending.
        estimate: What `rare=True` estimated here, if anything.

    Examples:
        >>> from dbp.sim import Point
        >>> point = Point(code="lte:40", decoder="turbo", channel="awgn", n=132, k=40,
        ...               ebn0_db=2, frames=10_000, frame_errors=100)
        >>> point
        <Point lte:40, turbo, awgn 2 dB: FER 1.00e-02 (95%: 8.1e-03 to 1.3e-02), 100/10000>
    """

    code: str
    decoder: str
    channel: str
    n: int
    k: int
    seed: int | None = 0
    ebn0_db: float | None = None
    esn0_db: float | None = None
    probability: float | None = None
    frames: int = 0
    frame_errors: int = 0
    bit_errors: int = 0
    bit_errors_squared: int = 0
    undetected_errors: int | None = 0
    ml_errors: int = 0
    iterations: int = 0
    seconds: float = 0.0
    settings: str = ""
    revision: int = 0
    code_id: str = ""
    channel_settings: str = ""
    error_frames: tuple[int, ...] = ()
    estimate: Estimate | None = None

    def __repr__(self) -> str:
        basis = "estimated" if self._believed else f"{self.frame_errors}/{self.frames}"
        return (
            f"<Point {self.code}, {self.decoder}, {self.channel} {self.level}: FER {self.fer:.2e} "
            f"(95%: {self.fer_interval_text}), {basis}>"
        )

    @property
    def method(self) -> str:
        """Where the rates come from: "counted" or "estimated".

        An estimate stands only if it is not in `doubt`, and the count is too short to do as well.
        """
        return "estimated" if self._believed else "counted"

    @property
    def doubt(self) -> str | None:
        """Why this point's estimate is withheld, or None."""
        if self.estimate is None or self.frame_errors >= errors_for(self.estimate.tolerance):
            return None
        return self.estimate.doubt

    @property
    def _believed(self) -> Estimate | None:
        estimate = self.estimate
        if estimate is None or self.doubt:
            return None
        enough = min(errors_for(estimate.tolerance), estimate.fer.worth)
        return estimate if self.frame_errors < enough else None

    @property
    def fer(self) -> float:
        """The frame error rate."""
        if estimate := self._believed:
            return estimate.fer.value
        return self.frame_errors / max(self.frames, 1)

    @property
    def ber(self) -> float:
        """The error rate of the message bits."""
        if estimate := self._believed:
            return estimate.ber.value
        return self.bit_errors / max(self.frames * self.k, 1)

    def fer_interval(self, confidence: float = 0.95) -> tuple[float, float]:
        """Return the interval of `fer`. A count's is exact; see `dbp.sim.statistics.fer_interval`.

        Args:
            confidence: The least probability with which it covers the true rate.

        Examples:
            >>> [point] = dbp.simulate("hamming:7", "turbo", ebn0=2, max_errors=100)
            >>> [round(end / point.fer, 1) for end in point.fer_interval()]
            [0.8, 1.2]
        """
        from dbp.sim.statistics import fer_interval

        if estimate := self._believed:
            return estimate.fer.interval(confidence)
        return fer_interval(self.frame_errors, self.frames, confidence)

    def ber_interval(self, confidence: float = 0.95) -> tuple[float, float]:
        """Return the interval of `ber`; see `dbp.sim.statistics.ber_interval`.

        Args:
            confidence: The probability with which it is meant to cover the true rate.

        Examples:
            >>> [point] = dbp.simulate("hamming:7", "turbo", ebn0=2, max_errors=100)
            >>> low, high = point.ber_interval(confidence=0.99)
            >>> low < point.ber < high
            True
        """
        from dbp.sim.statistics import ber_interval

        if estimate := self._believed:
            return estimate.ber.interval(confidence)
        counts = self.frame_errors, self.bit_errors, self.bit_errors_squared
        return ber_interval(self.frames, self.k, *counts, confidence)

    @property
    def fer_interval_text(self) -> str:
        """The 95% interval of `fer` in a few characters."""
        from dbp.sim.statistics import interval_ends

        return " to ".join(interval_ends(*self.fer_interval()))

    @property
    def level(self) -> str:
        """The channel point in a few characters."""
        if self.ebn0_db is not None:
            return f"{self.ebn0_db:.4g} dB"
        return self.channel_settings if self.probability is None else f"p={self.probability:.4g}"

    @property
    def modulation(self) -> str:
        """The modulation that the channel's settings name, or else "bpsk"."""
        return self.channel_settings.partition(",modulation=")[2].partition(",")[0] or "bpsk"

    @property
    def source(self) -> tuple[str, str, int | None]:
        """Equal for points that were decoded from the same frames."""
        return self.code_id, self.channel_settings, self.seed

    @property
    def identity(self) -> tuple[str, str, int | None, str, int]:
        """Equal for points that count the same thing, whatever their names."""
        return *self.source, self.settings, self.revision

    @property
    def listed_frames(self) -> int:
        """The number of leading frames among which `error_frames` lists every error."""
        if len(self.error_frames) == self.frame_errors:
            return self.frames
        return self.error_frames[-1] + 1 if self.error_frames else 0


def runs_of(point: Point) -> int:
    """Return the number of runs behind a point's estimate, which is 0 without one."""
    return point.estimate.runs if point.estimate else 0
