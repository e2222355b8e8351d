"""Write the option tables of the manual from the decoders' classes.

A table stands between `<!-- options: NAME -->` and `<!-- end -->`. With `NAME after OTHER`, the
options that both decoders have alike are only named.
"""

import re
from pathlib import Path

from dbp.decoders import DECODERS

DOCS = Path(__file__).resolve().parents[2] / "docs"
PAGES = [DOCS / f"{name}.md" for name in ("decoders", "baselines", "study")]
TABLE = re.compile(r"(<!-- options: (\S+)(?: after (\S+))? -->\n).*?(<!-- end -->)", re.DOTALL)


def table(name: str, other: str | None) -> str:
    options = DECODERS[name].options()
    known = DECODERS[other].options() if other else ()
    lines = [f"| option of `{name}` | default | values | meaning |", "|---|---|---|---|"]
    lines += [
        f"| `{option.name}` | {option.default} | {option.values} | {option.meaning} |"
        for option in options
        if option not in known
    ]
    if alike := ", ".join(f"`{option.name}`" for option in options if option in known):
        lines += ["", f"As in `{other}`: {alike}."]
    return "\n".join(lines)


def with_tables(text: str) -> str:
    return TABLE.sub(lambda match: f"{match[1]}\n{table(match[2], match[3])}\n\n{match[4]}", text)


if __name__ == "__main__":
    for page in PAGES:
        page.write_text(with_tables(page.read_text("utf-8")), "utf-8")
