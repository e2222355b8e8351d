"""The words for a code and a channel, above a panel."""

import re
from collections.abc import Mapping, Sequence

from dbp.plot.text import plain
from dbp.sim import Point

_CHANNEL_NAMES = {"awgn": "AWGN", "bsc": "BSC", "bec": "BEC", "rayleigh": "Rayleigh fading"}


def describe(points: Sequence[Point]) -> str:
    """Name the code and the channel, as far as the points share them, ready to draw."""
    return plain(subject(points, {}))


def subject(points: Sequence[Point], names: Mapping[str, str]) -> str:
    """The same as bare text, in which `names` replace those of the codes."""
    codes = {_with_size(names.get(p.code, p.code), p) for p in points}
    if len(codes) > 1:
        codes = {f"({point.n}, {point.k}) codes" for point in points}
    channels = {_channel_name(point.channel) for point in points}
    return ", ".join(each.pop() for each in (codes, channels) if len(each) == 1)


def _with_size(name: str, point: Point) -> str:
    has_size = re.search(rf":{point.n},{point.k}\b", name)
    return name if has_size else f"{name} ({point.n}, {point.k})".strip()


def _channel_name(channel: str) -> str:
    if match := re.fullmatch(r"(awgn|rayleigh)-(\d*)(q?psk|qam)(-interleaved-\d+)?", channel):
        modulation = "-".join(filter(None, (match[2], match[3].upper())))
        return f"{_CHANNEL_NAMES[match[1]]}, {'interleaved ' if match[4] else ''}{modulation}"
    return _CHANNEL_NAMES.get(channel, channel)
