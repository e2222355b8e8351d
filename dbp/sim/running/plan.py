"""From a run's settings to the code, decoders and channels that they name."""

import math
from collections.abc import Callable, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, replace
from typing import Any

from dbp.channels import Channel, make_channel
from dbp.codes import CoupledCode, load_code
from dbp.codes.model.coupled import require_unambiguous
from dbp.decoders import Decoder, canonical_settings, make_decoder
from dbp.errors import InputError
from dbp.formats.files import errors_in
from dbp.options import warn_idle
from dbp.sim.estimates import errors_for
from dbp.sim.frames import AnyChannel
from dbp.sim.points import Point
from dbp.sim.running.settings import LEVEL_NAMES, Run, one_line
from dbp.sim.running.tasks import Setup


@dataclass(frozen=True)
class Plan:
    """A checked run. blanks[c][d] is the point of channel c and decoder d, with no frames yet."""

    setup: Setup
    channels: list[AnyChannel]
    blanks: list[list[Point]]
    run: Run


# For each setting that may do nothing: whether it acts in a plan, and why it would not.
_NEEDS: dict[str, tuple[Callable[[Plan], bool], str]] = {
    "interleaver": (lambda p: p.blanks[0][0].modulation != "bpsk", "with BPSK all bits are alike"),
    "max_states": (lambda p: p.run.code is not p.setup.code, "give it to load_code"),
    "min_fer": (lambda p: len(p.channels) > 1, "there is no second point to skip"),
    "same_frames": (lambda p: len(p.run.decoders) > 1, "there is only one decoder"),
    "tolerance": (lambda p: p.run.rare, "it serves rare"),
}


def make_plan(run: Run) -> Plan:
    """Build everything that a run names, so that a mistake shows before any work is done."""
    code = require_unambiguous(_code(run))
    channels = _channels(run, code)
    run = _for_estimating(run, channels) if run.rare else run
    run = _with_baseline(run, code)
    given = [decoder for _, decoder in run.decoders]
    setup = Setup(code, tuple(make_decoder(d, code) if isinstance(d, str) else d for d in given))
    decoders = [
        {"decoder": name, **_describe_decoder(decoder, code)}
        for decoder, name in zip(setup.decoders, run.decoder_names, strict=True)
    ]
    _check_labels(decoders)
    frames: dict = {"code": one_line(code.name), "code_id": "c" + code.fingerprint[:16].lower()}
    blanks = [
        [
            Point(n=code.n, k=code.k, seed=run.seed, **frames, **_describe_channel(channel), **d)
            for d in decoders
        ]
        for channel in channels
    ]
    return Plan(setup, channels, blanks, run)


def make_plans(runs: Sequence[Run]) -> list[Plan]:
    """Check and build runs, and name the settings that act in none of those that have them."""
    plans = []
    for number, run in enumerate(runs, start=1):
        with errors_in(f"Run {number}") if len(runs) > 1 else nullcontext():
            plans.append(make_plan(run))
    for name, (acts, reason) in _NEEDS.items():
        acting = [acts(plan) for plan in plans if getattr(plan.run, name) != getattr(Run, name)]
        if acting and not any(acting):
            warn_idle(name, reason)
    return plans


def present_settings(plans: Sequence[Plan], stored: Point) -> str:
    """Return a stored point's `settings`, spelled anew if it is of a plan's built-in decoder."""
    for plan in plans:
        for decoder, blank in zip(plan.setup.decoders, plan.blanks[0], strict=True):
            if (
                isinstance(decoder, Decoder)
                and (stored.code_id, stored.revision) == (blank.code_id, blank.revision)
                and stored.settings.partition(":")[0] == blank.settings.partition(":")[0]
                and (
                    stored.settings == blank.settings
                    or canonical_settings(stored.settings, plan.setup.code) == blank.settings
                )
            ):
                return blank.settings
    return stored.settings


def _with_baseline(run: Run, code: CoupledCode) -> Run:
    """Where no decoder was named and `turbo` has no trellis, take the usual baseline instead."""
    is_named = "decoders" in run.given or run.decoders != Run.decoders
    if is_named or all(part.fits for part in code.components):
        return run
    baseline: Decoder | str
    try:
        label, baseline = "scl", make_decoder("scl", code)
    except InputError:  # it is no polar code, or too long a one
        label = baseline = "osd"
    return replace(run, decoders=((label, baseline), *run.decoders[1:]))


def _for_estimating(run: Run, channels: list[AnyChannel]) -> Run:
    """Check a run that has `rare`, and let its tolerance set the limits that were not given."""
    for channel in channels:
        if not isinstance(channel, Channel):
            raise InputError(
                f"rare cannot drive the channel {type(channel).__name__}: it must send the same "
                "noise again at other levels, and transmit(words, rng) draws its own. Use a "
                "built-in channel, or leave out rare."
            )
    if run.same_frames:
        warn_idle("same_frames", "with rare, each decoder goes its own way")
    errors = run.max_errors if "max_errors" in run.given else errors_for(run.tolerance)
    frames = run.max_frames if "max_frames" in run.given or errors == math.inf else math.inf
    return replace(run, max_errors=errors, max_frames=frames, same_frames=False)


def _code(run: Run) -> CoupledCode:
    if isinstance(run.code, CoupledCode):
        return run.code
    return load_code(run.code, run.max_states, folder=run.folder)


def _channels(run: Run, code: CoupledCode) -> list[AnyChannel]:
    """Return the channel points, the noisiest first. A user's own keep their order."""
    levels: list[dict] = [{name: value} for name in LEVEL_NAMES for value in getattr(run, name)]
    if not isinstance(run.channel, str):
        if levels:
            raise InputError("Channel objects carry their own noise level, so give no other.")
        if run.modulation is not None or run.interleaver is not None:
            raise InputError("Channel objects carry their own modulation, so give no other.")
        return list(run.channel)
    if ":" in run.channel:
        raise InputError(
            f"The channel {run.channel!r} is a name alone, and its points come apart, as in "
            "--channel bsc --probability 0.1."
        )
    if not levels:
        raise InputError(
            "The channel points are missing. Give ebn0, esn0 or probability, as in --ebn0 1:0.5:3."
        )
    link: dict = {"modulation": run.modulation or "bpsk", "interleaver": run.interleaver}
    channels = [make_channel(run.channel, rate=code.k / code.n, **link, **each) for each in levels]
    channels.sort(key=lambda channel: -(channel.variance or channel.probability or 0))
    return list(channels)


def _describe_channel(channel: AnyChannel) -> dict[str, Any]:
    label = getattr(channel, "label" if isinstance(channel, Channel) else "name", None)
    fields: dict[str, Any] = {
        "channel": one_line(label or type(channel).__name__).lower(),
        "channel_settings": _settings(channel, "channel"),
    }
    for name in ("ebn0_db", "esn0_db", "probability"):
        if (level := getattr(channel, name, None)) is not None:
            fields[name] = round(float(level), 6) + 0.0 if name.endswith("_db") else float(level)
    return fields


def _describe_decoder(built: Any, code: CoupledCode) -> dict[str, Any]:
    made_for = built.code if isinstance(built, Decoder) else getattr(built, "sent_code", code)
    if made_for.fingerprint != code.fingerprint:
        raise InputError(f"{built!r} was made for another code than {code.name}. Pass its spec.")
    settings = _settings(built, "decoder")
    revision = getattr(built, "revision", 0)
    if not isinstance(revision, int) or revision < 0:
        raise InputError(f"A decoder's revision must be a whole number, not {revision!r}.")
    return {"settings": settings, "revision": int(revision)}


def _settings(thing: Any, kind: str) -> str:
    settings = getattr(thing, "settings", None)
    if not isinstance(settings, str) or not settings.strip():
        raise InputError(
            f"The {kind} {type(thing).__name__} needs an attribute `settings`: text that names it "
            'and all its parameters, such as "mine:depth=3". Results are kept apart by it.'
        )
    return one_line(settings)


def _check_labels(decoders: list[dict[str, Any]]) -> None:
    meanings: dict[str, str] = {}
    for decoder in decoders:
        if meanings.setdefault(decoder["decoder"], decoder["settings"]) != decoder["settings"]:
            raise InputError(f"Two decoders have the label {decoder['decoder']!r}. Rename one.")
