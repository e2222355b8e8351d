"""Write the option tables of the manual from the decoders' classes.

A table stands between `<!-- options: NAME -->` and `<!-- end -->`. With `NAME after OTHER`, the
options that both decoders have alike are only named. A last `only A,B` or `without A,B` chooses
among the options.
"""

import re
from pathlib import Path

from dbp.decoders import DECODERS

DOCS = Path(__file__).resolve().parents[2] / "docs"
PAGES = [DOCS / f"{name}.md" for name in ("decoders", "baselines", "study", "dense")]
TABLE = re.compile(
    r"(<!-- options: (\S+)(?: after (\S+))?(?: (only|without) (\S+))? -->\n).*?(<!-- end -->)",
    re.DOTALL,
)


def table(name: str, other: str | None, choice: str | None, named: str | None) -> str:
    listed = (named or "").split(",")
    options = [o for o in DECODERS[name].options() if (o.name in listed) == (choice == "only")]
    known = DECODERS[other].options() if other else ()
    rows = [
        f"| `{option.name}` | {option.default} | {option.values} | {option.meaning} |"
        for option in options
        if option not in known
    ]
    head = [f"| option of `{name}` | default | values | meaning |", "|---|---|---|---|"]
    parts = ["\n".join(head + rows)] if rows else []
    if alike := ", ".join(f"`{option.name}`" for option in options if option in known):
        parts.append(f"As in `{other}`: {alike}.")
    return "\n\n".join(parts)


def with_tables(text: str) -> str:
    return TABLE.sub(lambda match: f"{match[1]}\n{table(*match.groups()[1:5])}\n\n{match[6]}", text)


if __name__ == "__main__":
    for page in PAGES:
        page.write_text(with_tables(page.read_text("utf-8")), "utf-8")
