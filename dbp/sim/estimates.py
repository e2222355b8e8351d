"""What independent runs of the ladder found at one point, and whether to believe it."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

# The fields of an estimate that are sums over its runs.
SUMS = (
    *("runs", "fer_sum", "fer_squares", "ber_sum", "ber_squares", "light_sum"),
    *("dead_runs", "stuck_runs", "check_frames", "check_errors", "check_sum", "check_squares"),
)

_FEWEST_CHECKED_RUNS = 8  # the spread of fewer is itself too uncertain
_FEWEST_CHECK_ERRORS = 25
_FAULTY_SHARE = 1 / 8  # of the runs
_ALARM = 1e-3  # the chance, on either side, that a sound estimate seems to disagree with a count


def errors_for(tolerance: float) -> int:
    """Return the number of errors that fix a counted rate to about ± `tolerance`."""
    return round(4 / tolerance**2)


@dataclass(frozen=True, kw_only=True)
class Estimate:
    """A point's rates as `simulate(rare=True)` estimated them, in sums over independent runs.

    Attributes:
        runs: The number of runs.
        fer_sum: The sum of their frame error rates.
        fer_squares: The sum of the squares of those.
        ber_sum: As `fer_sum`, for bit error rates.
        ber_squares: As `fer_squares`, for bit error rates.
        light_sum: The part of `fer_sum` that the light words' own estimate gave.
        light_words: How many words that covers; 0 where the channel or the code allows none.
        dead_runs: Runs whose chains died out on the way to this point.
        stuck_runs: Runs whose chains did not move.
        check_point: The channel point at which the runs both counted and estimated.
        check_frames: The frames that they counted there.
        check_errors: The frame errors among those.
        check_sum: As `fer_sum`, at that point.
        check_squares: As `fer_squares`, at that point.
        contradiction: Which count on this point's curve disagrees with which estimate, if any.
            This is not stored, but found whenever results are read.
        tolerance: The relative half-width of the 95% interval that was asked for.
        seconds: This point's share of the runs' time, summed over workers.

    Examples:
        >>> from dbp.sim import Estimate
        >>> Estimate(runs=2, fer_sum=3e-9, fer_squares=5e-18).doubt
        'too few runs'
    """

    runs: int = 0
    fer_sum: float = 0.0
    fer_squares: float = 0.0
    ber_sum: float = 0.0
    ber_squares: float = 0.0
    light_sum: float = 0.0
    light_words: int = 0
    dead_runs: int = 0
    stuck_runs: int = 0
    check_point: str = ""
    check_frames: int = 0
    check_errors: int = 0
    check_sum: float = 0.0
    check_squares: float = 0.0
    contradiction: str | None = None
    tolerance: float = 0.2
    seconds: float = 0.0

    def __add__(self, later: "Estimate") -> "Estimate":
        sums = {name: getattr(self, name) + getattr(later, name) for name in (*SUMS, "seconds")}
        mixed = self.runs and self.check_point != later.check_point
        check_point = "several" if mixed else later.check_point
        contradiction = self.contradiction or later.contradiction
        return replace(later, **sums, check_point=check_point, contradiction=contradiction)

    @property
    def fer(self) -> "Mean":
        """The frame error rate over the runs, whether or not it is in doubt."""
        return Mean(self.runs, self.fer_sum, self.fer_squares)

    @property
    def ber(self) -> "Mean":
        """The bit error rate, likewise."""
        return Mean(self.runs, self.ber_sum, self.ber_squares)

    @property
    def check(self) -> "Mean":
        """The frame error rate that the runs estimated at `check_point`."""
        return Mean(self.runs, self.check_sum, self.check_squares)

    @property
    def fault(self) -> str | None:
        """What went wrong with the chains, if anything. More runs would not mend it."""
        if self.dead_runs > _FAULTY_SHARE * self.runs:
            return "chains died out"
        return "chains did not move" if self.stuck_runs > _FAULTY_SHARE * self.runs else None

    @property
    def checked(self) -> bool:
        """Whether there are enough runs, and errors at `check_point`, for a fault to show."""
        errors = max(self.check_errors, self.check.value * self.check_frames)
        return self.runs >= _FEWEST_CHECKED_RUNS and errors >= _FEWEST_CHECK_ERRORS

    @cached_property
    def doubt(self) -> str | None:
        """Why this estimate is not to be believed, or None if it passed every check."""
        if self.fault:
            return self.fault
        if not self.checked:
            return "too few runs"
        if self.contradiction or self.check.disagrees(self.check_errors, self.check_frames):
            return "a count disagrees"
        return None if is_within(self, 1) else "runs scatter widely"


def is_within(estimate: Estimate, tolerance: float) -> bool:
    """Whether the FER is known to a factor of 1 + `tolerance`, and the BER to its square."""
    return estimate.fer.factor() <= 1 + tolerance and estimate.ber.factor() <= (1 + tolerance) ** 2


@dataclass(frozen=True)
class Mean:
    """The mean of a rate over independent runs, from its sum and the sum of its squares."""

    runs: int
    total: float
    squares: float

    @property
    def value(self) -> float:
        return self.total / max(self.runs, 1)

    def factor(self, confidence: float = 0.95) -> float:
        """Return the factor by which the truth may differ: Student's, widened, on a log scale."""
        from scipy.special import stdtrit

        from dbp.sim.statistics import tail_of

        quantile = 1 - tail_of(confidence)
        if self.runs < 2 or self.total <= 0:
            return math.inf
        variance = max(self.runs * self.squares / self.total / self.total - 1, 0) / (self.runs - 1)
        width = stdtrit(self.runs - 1, quantile) * math.sqrt(variance)
        # Runs are skewed, and stop once their spread looks small. Few of them then understate it.
        width *= 1 + 3 / self.runs
        # Even runs that agree to the last digit have rounded their weights.
        return math.exp(min(max(width, 1e-4), 100))

    def interval(self, confidence: float = 0.95) -> tuple[float, float]:
        factor = self.factor(confidence)
        return self.value / factor, min(self.value * factor, 1.0) if self.total else 1.0

    @property
    def worth(self) -> float:
        """The number of counted errors that would be as precise."""
        return (1.96 / math.log(self.factor())) ** 2

    def disagrees(self, errors: int, frames: int) -> bool:
        """Whether a count is too high or too low for this rate, given the noise in both."""
        from scipy.special import betainc

        if self.runs < _FEWEST_CHECKED_RUNS or not (worth := self.worth):
            return False
        # Given the errors of two Poisson counts together, each one's share is binomial.
        share = frames / (frames + worth / self.value)
        as_many = betainc(errors, worth, share) if errors else 1.0
        as_few = betainc(worth, errors + 1, 1 - share)
        return bool(min(as_many, as_few) < _ALARM)
