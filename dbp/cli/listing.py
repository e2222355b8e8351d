"""`dbp list`."""

from collections.abc import Iterable, Iterator
from typing import Annotated, NamedTuple

import typer

from dbp.cli.wrapping import row
from dbp.errors import unknown_name
from dbp.options import Option, explanation


def list_catalogue(
    name: Annotated[
        str | None,
        typer.Argument(
            metavar="[NAME]",
            help="codes, decoders or channels, or one of them by name, to see its options in full.",
        ),
    ] = None,
) -> None:
    """Show the code families, decoders and channels, with their options."""
    topics = {"codes": _families(), "decoders": _decoders(), "channels": _channels()}
    entries = {entry.name: entry for topic in topics.values() for entry in topic}
    wanted = None if name is None else name.strip().lower().partition(":")[0]
    if wanted in entries:
        entry = entries[wanted]
        print(f"{entry.example}\n{row('', entry.summary, 2)}\n")
        print("\n".join(row(*item) for item in entry.options.items()) or "It has no options.")
    elif wanted is None or wanted in topics:
        for topic in [wanted] if wanted else topics:
            print("\n".join([topic, *_overview(topics[topic]), ""]))
        print("`dbp list NAME` explains the options of one, as in `dbp list conv`.")
    else:
        raise unknown_name("name", wanted, [*topics, *entries])


class _Entry(NamedTuple):
    name: str
    example: str
    summary: str
    options: dict[str, str]


def _families() -> list[_Entry]:
    from dbp.codes.specs.notation import FAMILIES, family_options

    return [
        _Entry(name, family.example, family.summary, _explained(family_options(name)))
        for name, family in sorted(FAMILIES.items())
    ]


def _decoders() -> list[_Entry]:
    from dbp.decoders import DECODERS

    return [
        _Entry(name, name, (kind.__doc__ or "").partition("\n")[0], _explained(kind.options()))
        for name, kind in DECODERS.items()
    ]


def _explained(options: Iterable[Option]) -> dict[str, str]:
    return {item.name: explanation(item) for item in options}


def _channels() -> list[_Entry]:
    from dbp.channels import CHANNEL_OPTIONS, CHANNELS

    return [
        _Entry(name, name, kind.summary, {key: CHANNEL_OPTIONS[key] for key in kind.options})
        for name, kind in CHANNELS.items()
    ]


def _overview(entries: list[_Entry]) -> Iterator[str]:
    """List entries with the names of their options. Those that all have are named once."""
    common = [key for key in entries[0].options if all(key in entry.options for entry in entries)]
    width = max(len(entry.example) for entry in entries) + 4
    for entry in entries:
        yield row(entry.example, entry.summary, width)
        if own := [key for key in entry.options if key not in common]:
            yield row("", f"options: {', '.join(own)}", width)
    if common:
        yield f"  Each also takes: {', '.join(common)}."
