"""Users' text stays text, in matplotlib and in LaTeX."""

import re
import textwrap
import unicodedata
from collections.abc import Iterable

import matplotlib
from matplotlib.font_manager import FontProperties, findfont, get_font

MAX_LETTERS = 200

# All of this works in LaTeX's default font encoding, with no package.
_COMMANDS = {letter: f"\\{letter}" for letter in "#%&_{}"} | {
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "`": r"\`{}",
    "$": r"\char36{}",  # \$ would bring in a bitmap font, which publishers refuse
    **dict(
        zip(
            "‘’“”–—‐‑…¡¿",
            ["{`}", "{'}", "{``}", "{''}", "{--}", "{---}", "-", "-", "\\dots{}", "{!`}", "{?`}"],
            strict=True,
        )
    ),
}
_WORDS = (
    "ßss æae ÆAE œoe ŒOE øo ØO łl ŁL ıi §S ¶P †dag ‡ddag £pounds ©copyright ®textregistered "
    "™texttrademark €texteuro ‰textperthousand"
)
_SYMBOLS = (
    "αalpha βbeta γgamma δdelta εvarepsilon ϵepsilon ζzeta ηeta θtheta ιiota κkappa λlambda μmu "
    "νnu ξxi πpi ρrho ςvarsigma σsigma τtau υupsilon φvarphi ϕphi χchi ψpsi ωomega ΓGamma ΔDelta "
    "ΘTheta ΛLambda ΞXi ΠPi ΣSigma ΥUpsilon ΦPhi ΨPsi ΩOmega ℓell ×times ÷div ±pm ·cdot ⋅cdot "
    "≤leq ≥geq ≠neq ≈approx ≡equiv ∼sim ≪ll ≫gg ∞infty ∈in √surd ⊕oplus ⊗otimes ∗ast ∆Delta "
    "→rightarrow ←leftarrow ↔leftrightarrow ↑uparrow ↓downarrow ⇒Rightarrow «ll »gg ⌊lfloor "
    "⌋rfloor ⌈lceil ⌉rceil •bullet"
)
_COMMANDS |= {item[0]: f"\\{item[1:]}{{}}" for item in _WORDS.split()}
_COMMANDS |= {item[0]: f"$\\{item[1:]}$" for item in _SYMBOLS.split()}
_COMMANDS |= {"−": "$-$", "′": "$'$", "°": r"$^\circ$", "⁄": "/"}
_COMMANDS |= dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο", "ABEZHIKMNOPTXo", strict=True))
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0323\u0327\u0326",
        [*"`'^~=u.\"rHvdc", "textcommabelow"],
        strict=True,
    )
)
_SCRIPTS = {"<super>": r"\textsuperscript", "<sub>": r"\textsubscript"}


class Formula(str):
    r"""A label or title with mathematics between $ signs.

    The mathematics must suit both matplotlib's mathtext and LaTeX. The rest is plain text, in which
    \$ is a dollar sign. Only a line break of your own parts it into lines.

    Examples:
        >>> points = dbp.simulate("hamming:7", "turbo", ebn0=[2, 4], max_errors=20)
        >>> label = dbp.plot.Formula(r"BP, $\alpha = 1$")
        >>> figure = dbp.plot.plot_results(points, labels={"turbo": label})
        >>> figure.legends[0].texts[0].get_text() == label
        True
    """


def joined(separator: str, parts: Iterable[str]) -> str:
    """Join texts. If one is a `Formula`, so is the whole, and the others stay plain."""
    parts = list(parts)
    if not any(isinstance(part, Formula) for part in parts):
        return separator.join(parts)
    escaped = (part if isinstance(part, Formula) else part.replace("$", r"\$") for part in parts)
    return Formula(separator.join(escaped))


def as_text(value: object) -> str:
    """Return `str(value)`, but a `Formula` as it is."""
    return value if isinstance(value, str) else str(value)


def wrapped(text: str, width: int = MAX_LETTERS) -> str:
    """Return `text` without control characters, in lines of at most `width` letters."""
    if isinstance(text, Formula):
        return text
    printable = "".join(letter if letter.isprintable() else " " for letter in text)
    short = printable if len(printable) <= MAX_LETTERS else printable[: MAX_LETTERS - 1] + "…"
    # A spec has no spaces, and parts best after a comma or a colon.
    pieces = re.findall(r".+?(?:[ ,:;/]+|$)", unicodedata.normalize("NFC", short).strip())
    lines = [""]
    for piece in pieces:
        if len((lines[-1] + piece).rstrip()) <= width:
            lines[-1] += piece
        else:
            *full, last = textwrap.wrap(piece, width, drop_whitespace=False)
            lines += [*full, last]
    return "\n".join(filter(None, map(str.strip, lines)))


def plain(text: str, width: int = 48) -> str:
    """Make a user's text safe to draw: no mathtext, no control characters, no endless line."""
    if isinstance(text, Formula):
        return text
    lines = wrapped(text, width)
    if matplotlib.rcParams["text.usetex"]:
        return "\n".join(map(latex, lines.split("\n")))
    # Legends drop labels that start with an underscore.
    return (" " if lines.startswith("_") else "") + lines.replace("$", r"\$")


def latex(line: str) -> str:
    """Return ASCII source that prints a line. A letter that LaTeX lacks becomes a question mark."""
    source = "".join(_spelled(letter) or "{?}" for letter in line)
    return re.sub(r"(?<!\{)([-',])(?=\1)", r"\1{}", source)  # -- would be a dash


def latex_formula(line: str) -> str:
    """The same for a line of a `Formula`, whose mathematics stays as it is."""
    pieces = re.split(r"((?<!\\)\$.+?(?<!\\)\$)", line)
    pieces[::2] = (latex(text.replace(r"\$", "$")) for text in pieces[::2])
    return re.sub(r"[^\0-~]", lambda letter: rf"\mbox{{{latex(letter[0])}}}", "".join(pieces))


def missing_in_latex(text: str) -> list[str]:
    """Return the letters that `latex` cannot spell."""
    return [letter for letter in text if letter.isprintable() and not _spelled(letter)]


def missing_in_fonts(text: str) -> list[str]:
    """Return the letters that none of matplotlib's current fonts has."""
    families = matplotlib.rcParams["font.family"]
    fonts = [get_font(findfont(FontProperties(family=[family]))) for family in families]
    return [
        letter
        for letter in filter(str.isprintable, text)
        if not any(font.get_char_index(ord(letter)) for font in fonts)
    ]


def _spelled(letter: str) -> str | None:
    if letter in _COMMANDS or letter.isascii():
        return _COMMANDS.get(letter, letter)
    base, *accents = list(unicodedata.normalize("NFD", letter))
    if accents:
        source = _spelled(base)
        # Greek is set as mathematics, which takes no accent of text.
        if source is None or "$" in source or not all(accent in _ACCENTS for accent in accents):
            return source if base.isalpha() else None
        for accent in accents:
            source = f"\\{_ACCENTS[accent]}{{{source}}}"
        return source
    simpler = unicodedata.normalize("NFKC", letter)
    if simpler == letter or None in (parts := list(map(_spelled, simpler))):
        return None
    source = "".join(filter(None, parts))
    script = _SCRIPTS.get(unicodedata.decomposition(letter).partition(" ")[0])
    return f"{script}{{{source}}}" if script else source
