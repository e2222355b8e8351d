"""What a simulation measures."""

from dataclasses import dataclass, field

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


@dataclass(frozen=True, kw_only=True)
class Point:
    """One decoder's counts over the first `frames` frames of a code, channel point and seed.

    Attributes:
        code, decoder, channel: Names for display.
        n, k: Bits sent and message bits per frame.
        seed: The seed of the frames; None after pooling several.
        ebn0_db, esn0_db, probability: The channel point; None where one has no meaning.
        bit_errors_squared: The sum over frames of the squared number of bit errors.
        undetected_errors: Frame errors in which the decoder reported convergence.
        ml_errors: Frame errors in which the returned message's codeword is strictly likelier
            than the sent one. An ML decoder fails on these frames too.
        iterations: The sum over frames.
        seconds: Time spent decoding, summed over workers.
        settings, revision: The decoder with every option spelled out, and its revision.
        code_id, channel_settings: A digest of the code's content, and the exact channel point.
        error_frames: The indices of the first frames in error, ascending.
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
    undetected_errors: int = 0
    ml_errors: int = 0
    iterations: int = 0
    seconds: float = 0.0
    settings: str = ""
    revision: int = 0
    code_id: str = field(default="", repr=False)
    channel_settings: str = field(default="", repr=False)
    error_frames: tuple[int, ...] = field(default=(), repr=False)

    @property
    def fer(self) -> float:
        """The frame error rate."""
        return self.frame_errors / max(self.frames, 1)

    @property
    def ber(self) -> float:
        """The error rate of the message bits."""
        return self.bit_errors / max(self.frames * self.k, 1)

    @property
    def level(self) -> str:
        """The channel point in a few characters."""
        if self.ebn0_db is not None:
            return f"{self.ebn0_db:.4g} dB"
        return self.channel_settings if self.probability is None else f"p={self.probability:.4g}"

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
