"""What the heading of a column in a table of error rates stands for."""

import re
from typing import NamedTuple

from dbp.formats.text.encoding import plain_characters

LEVELS = ("ebn0_db", "esn0_db", "snr_db", "probability")
RATES = ("fer", "ber")
MAX_CELL = 200  # letters of a cell that are read

_GAP = r"[\s_./-]*"
_UNIT = rf"(?:{_GAP}dbs?)?"
# These may stand among other words, which then name the curve, as in "FER (list 8)".
_WITHIN = {
    "ebn0_db": rf"e{_GAP}b{_GAP}n{_GAP}[0o]{_UNIT}",
    "esn0_db": rf"e{_GAP}s{_GAP}n{_GAP}[0o]{_UNIT}",
    "snr_db": rf"snrs?{_UNIT}",
    "fer": rf"(?:f|bl|w|c)er|(?-i:PER)|^per$|(?:frame|block|(?:code)?word|packet){_GAP}error"
    rf"{_GAP}(?:rate|ratio|probability)",
    "ber": rf"ber|bit{_GAP}error{_GAP}(?:rate|ratio|probability)",
}
_WHOLE = {
    "probability": r"p|ep|eps|epsilon|ε|((cross ?over|erasure|flip|event) )?prob(ability)?( e?p)?",
    "frames": r"fra|(num )?(frames|blocks)",
    "frame_errors": r"fe|(num )?(frame|block) errors",
    "curve": r"curve|label|legend|name|series",
    "setting": r"code|decoder|channel|method|algorithm|scheme|modulation|list ?size|code ?rate"
    r"|(block|code) ?length",
}
# A word also starts or ends where the case changes, as in simBER, berEst and BERtheory.
_START = r"(?:(?<![^\W_])|(?-i:(?<=[a-z])(?=[A-Z]{3})))"
_END = r"(?:(?![a-z])|(?-i:(?<=[a-z])(?=[A-Z])|(?<=[A-Z]{3})(?=[a-z]{2})))"
# Lin may be an author, and the % of "10% punctured" no unit.
_UNITS = {
    "%": r"(in )?((?<![^\W_])(percent(age)?|pct)(?![^\W_])|(?<!\d)(?<!\d )%)",
    "linear": r"(?<![^\W_])(in )?((?-i:lin|LIN)|linear)(?![^\W_])",
    "dB": r"(?<![^\W_])(in )?dbs?(?![^\W_])",
}
# What is left of FER (x 10^-3), which people mean in both directions, of 1 - FER and of -log(FER).
_FACTOR = re.compile(
    r"[x×*·]\s*10+\d?|[x×*·]?\s*(10\s*[-^]|1e)[-+(\d)]+|(in )?(‰|ppm)", re.IGNORECASE
)
_FORMULA = re.compile(r"(1\s*-|-?\s*(log|lg|ln)_?(10|2)?)[\s_(]*(f|b|bl|w)er\b", re.IGNORECASE)
# With only such words beside it, a rate's name heads no curve, as in fer_low.
_ABOUT_A_RATE = re.compile(
    r"((low|lower|lo|high|upper|hi|min|max|ci|std|sd|dev|err|error|margin|interval|confidence|"
    r"sem?|var|count|gain|check|target|95|99)[\W_]*)+",
    re.IGNORECASE,
)


class Heading(NamedTuple):
    """A column's `quantity`, which is "" if unknown, and the other words of its heading.

    `unit` is "", "dB", "linear", "%" or "unclear".
    """

    text: str
    quantity: str = ""
    qualifier: str = ""
    unit: str = ""


def read_heading(text: str) -> Heading:
    """Interpret a heading such as ebn0_db, $E_b/N_0$ [dB], BLER (%) or FER SCL-8."""
    text = text[:MAX_CELL]
    bare = re.sub(r"\\(mathrm|text|rm)|[${}\\]", "", plain_characters(text)).strip(" '")
    words = " ".join(re.findall(r"[^\W_]+", bare.lower()))
    for quantity, pattern in _WHOLE.items():
        if re.fullmatch(pattern, words):
            return Heading(text, quantity, unit="%" if "%" in bare else "")
    for quantity, pattern in _WITHIN.items():
        rest, found = re.subn(f"{_START}(?:{pattern}){_END}", " ", bare, flags=re.IGNORECASE)
        if not found:
            continue
        unit = next(
            (unit for unit, own in _UNITS.items() if re.search(own, rest, re.IGNORECASE)), ""
        )
        qualifier = _tidied(re.sub("|".join(_UNITS.values()), " ", rest, flags=re.IGNORECASE))
        if quantity not in RATES:
            unit = unit or ("dB" if "db" in words else "unclear" if qualifier == "Lin" else "")
            return Heading(text, quantity, qualifier, unit)
        if _ABOUT_A_RATE.fullmatch(qualifier):
            return Heading(text, "statistic")
        is_unclear = _FACTOR.fullmatch(qualifier) or _FORMULA.match(bare)
        return Heading(text, quantity, qualifier, "unclear" if is_unclear else unit)
    return Heading(text)


def is_header(headings: list[Heading]) -> bool:
    """Whether these columns are enough for a curve."""
    found = {heading.quantity for heading in headings}
    return bool(found & {*LEVELS}) and bool(found & {*RATES} or found >= {"frames", "frame_errors"})


def _tidied(words: str) -> str:
    words = " ".join(re.sub(r"[(\[]\s*[)\]]", "", words).split()).strip(" _-:,./")
    return re.sub(r"^[(\[]([^()\[\]]*)[)\]]$", r"\1", words).strip(" ,")
