"""What the flags of `dbp decode` say about the values in its input."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dbp.channels import bits_per_symbol, demap, make_channel
from dbp.channels.amplitude import PowerFit, amplitude_fit
from dbp.channels.modulation import modulation_name
from dbp.decoders.base.plausibility import find_mistake
from dbp.errors import InputError, warn
from dbp.specs import parse_float

_DEFAULT_CROSSOVER = 0.05
# Without a noise level, a value at an end of --soft-range is wrong once in a thousand times.
_SURE_LLR = math.log(999)
_REMEDIES = {
    "bits": "The values are all 0 or 1, so they look like bits. For hard decisions add --hard.",
    "probabilities": (
        "The values are never negative and at most 1, so they look like probabilities. Add --p1 if "
        "they are those of the bit 1, and also --flip-sign if of the bit 0. For soft values on an "
        "even scale, add --soft-range 0:1."
    ),
    "offset soft values": (
        "The values are never negative, so they look like offset soft values. Name the value of a "
        "sure 0 and that of a sure 1, as in --soft-range 0:255."
    ),
    "quadrature": (
        "The samples have as much power in their imaginary part, which BPSK ignores. "
        "Name their modulation, as in --modulation qpsk."
    ),
}


@dataclass
class Reception:
    """Turns the values of a file into LLRs for words of `n` bits. The other fields are flags."""

    n: int
    rate: float
    levels: dict[str, float]
    hard: bool = False
    p1: bool = False
    flip_sign: bool = False
    soft_range: str | None = None
    modulation: str = "bpsk"
    interleaver: int | None = None
    amplitude: float | None = None

    def __post_init__(self) -> None:
        self.modulation = modulation_name(self.modulation)
        self.symbols = -(-self.n // bits_per_symbol(self.modulation))
        self._modulated = self.modulation != "bpsk"
        self._warned = False
        self._check_flags()
        self._ends = None if self.soft_range is None else _parse_range(self.soft_range)
        if self.hard:
            self._scale = self._hard_llr()
        else:
            self._scale = self._soft_scale() if self.levels else _SURE_LLR if self._ends else 1.0

    @property
    def real_values(self) -> int:
        """The real numbers in a frame. Two in turn make a complex sample."""
        return 2 * self.symbols if self._modulated else self.n

    def _check_flags(self) -> None:
        if len(self.levels) > 1:
            raise InputError(f"Give one noise level, not --{' and --'.join(self.levels)}.")
        kinds = {"--hard": self.hard, "--p1": self.p1, "--modulation": self._modulated}
        if not self._modulated:  # modulated samples may have both a range and an amplitude
            kinds["--soft-range"] = bool(self.soft_range)
            kinds["--amplitude"] = self.amplitude is not None
        if len(given := [flag for flag in kinds if kinds[flag]]) > 1:
            raise InputError(f"{' and '.join(given)} describe different inputs. Give one.")
        if self.hard and self.flip_sign:
            raise InputError(
                "--hard reads the bits 0 and 1, which have no sign. Drop --flip-sign. "
                "Where +1 means the bit 1, give --soft-range -1:1 alone."
            )
        if self.soft_range and self.flip_sign:
            raise InputError("--soft-range says which end is the bit 1. Drop --flip-sign.")
        if self.p1 and self.levels:
            raise InputError(
                f"Probabilities need no noise level. Drop --{next(iter(self.levels))}."
            )
        if "probability" in self.levels and not self.hard:
            raise InputError("--probability is the error rate of hard decisions. Add --hard.")
        if self._modulated and not self.levels:
            raise InputError(
                f"Demapping {self.modulation} needs the noise level. "
                "Give --esn0, --ebn0, --sigma or --variance."
            )
        if self.amplitude is not None and not 1e-15 <= self.amplitude <= 1e15:
            raise InputError(f"--amplitude must lie between 1e-15 and 1e15, not {self.amplitude}.")
        if self.amplitude is not None and not self.levels:
            raise InputError(
                "--amplitude needs the noise level. Give --esn0, --ebn0, --sigma or --variance."
            )
        if self.interleaver is not None and not self._modulated:
            raise InputError("--interleaver spreads bits over symbols. Add --modulation.")

    def _variance(self) -> float | None:
        given: dict[str, Any] = self.levels
        if "sigma" in given:
            if not 0 <= given["sigma"] <= 1e15:
                raise InputError(f"--sigma must lie between 0 and 1e15, not {given['sigma']}.")
            given = {"variance": given["sigma"] ** 2}
        if "variance" in given and self.amplitude:
            given = {"variance": given["variance"] / self.amplitude**2}
        return make_channel("awgn", rate=self.rate, modulation=self.modulation, **given).variance

    def _soft_scale(self) -> float:
        return 2 / variance if (variance := self._variance()) else math.inf

    def _hard_llr(self) -> float:
        if self.levels.keys() <= {"probability"}:
            crossover = self.levels.get("probability", _DEFAULT_CROSSOVER)
            if not 0 <= crossover < 0.5:
                raise InputError(
                    f"--probability must be at least 0 and below 0.5, not {crossover}."
                )
        else:
            crossover = math.erfc(math.sqrt(self._soft_scale()) / 2) / 2
        return math.log1p(-crossover) - math.log(crossover) if crossover else math.inf

    def llr(self, values: NDArray[Any], first_frame: int) -> NDArray[Any]:
        """Return the (frames, n) LLRs of a batch."""
        sign = -1 if self.flip_sign else 1
        if self._modulated:
            values = np.ascontiguousarray(values).view(np.float64)  # a range holds for each part
        elif np.iscomplexobj(values):
            if np.linalg.norm(values.imag) > 0.95 * np.linalg.norm(values.real):
                self._warn(_REMEDIES["quadrature"])
            values = values.real
        if self._ends:
            zero, one = self._ends
            _check_range(values, zero, one, f"--soft-range {self.soft_range}", first_frame)
            values = (2 * values - zero - one) / (zero - one)
        elif self.p1:
            _check_range(values, 0, 1, "0 to 1, the range of --p1", first_frame)
            with np.errstate(divide="ignore"):
                values = np.log1p(-values) - np.log(values)
        elif self.hard:
            values = 1.0 - 2.0 * values
        elif not self._modulated:
            self._warn(_REMEDIES.get(find_mistake(values) or ""))
        if self._modulated:
            values = values.view(np.complex128)
        if self.amplitude:
            values = values / self.amplitude
        if self.levels and not (self.hard or self._ends or self._warned):
            self._check_amplitude(values, first_frame)
        if self._modulated:
            return sign * demap(
                values, self.modulation, 2 / self._scale, n=self.n, interleaver=self.interleaver
            )
        # A zero says nothing even without noise, where the product would be NaN.
        with np.errstate(over="ignore"):
            scale = sign * self._scale
            return np.multiply(values, scale, out=np.zeros(values.shape), where=values != 0)

    def _check_amplitude(self, samples: NDArray[Any], first_frame: int) -> None:
        if "variance" in self.levels and not self._modulated and self.amplitude is None:
            return  # 2y / V is right at any amplitude a, if V is the variance over a
        variance = 2 / self._scale
        fit, power = amplitude_fit(samples, self.modulation, variance)
        if fit is PowerFit.PLAUSIBLE:
            return
        noise = variance * (1 + self._modulated)
        in_units = bool(self.levels.keys() & {"sigma", "variance"}) and power > noise
        stated = self.amplitude or 1
        found = stated * math.sqrt(power - noise if in_units else power / (1 + noise))
        problem = (
            f"The samples have an amplitude of about {found:.3g}, not {stated:g}, or else the "
            f"noise level or --dtype is wrong. Give the true one, as in --amplitude {found:.3g}."
        )
        # A capture that has begun well may pause, and one whose amplitude is given may be odd.
        if fit is PowerFit.IMPOSSIBLE and self.amplitude is None and not first_frame:
            raise InputError(problem)
        self._warn(problem)

    def _warn(self, problem: str | None) -> None:
        if problem and not self._warned:
            self._warned = True
            warn(problem)


def _parse_range(text: str) -> tuple[float, float]:
    ends = [parse_float("Each end of --soft-range", end) for end in text.split(":")]
    if len(ends) != 2 or ends[0] == ends[1]:
        raise InputError(
            f"--soft-range takes the value of a sure 0 and that of a sure 1, as in 0:255, "
            f"not {text!r}."
        )
    return ends[0], ends[1]


def _check_range(values: NDArray[Any], one: float, other: float, what: str, first: int) -> None:
    low, high = sorted([one, other])
    # Signed integers reach one step further down than up, as -128 does beside 127.
    outside = (values < low - (low == -high and high >= 3)) | (values > high)
    if outside.any():
        frame, position = np.argwhere(outside)[0]
        raise InputError(
            f"Frame {first + frame}, position {position} is {values[frame, position]:g}, outside "
            f"{what}. Check that flag, and --dtype."
        )
