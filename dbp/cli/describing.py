"""`dbp info`."""

import json
import math
from collections.abc import Iterator
from typing import Annotated, Any

import typer

from dbp.cli.options import CodeArgument, MaxStates, option
from dbp.cli.wrapping import row
from dbp.errors import InputError

_REHEARSED_LENGTH = 1024
_WHOLE_PROFILE = 130
_PROFILE_ENDS = 16


def info(
    code: CodeArgument,
    as_json: Annotated[
        bool, typer.Option("--json", help="Print JSON, with the whole state profiles.")
    ] = False,
    spectrum: Annotated[
        bool, typer.Option("--spectrum", help="Count the lightest words. This may take a while.")
    ] = False,
    rehearsal: Annotated[
        bool | None,
        typer.Option(
            help="Show how the decoder dbp fits itself to the code.",
            show_default=f"up to n = {_REHEARSED_LENGTH}",
        ),
    ] = None,
    write_generator: Annotated[
        str | None, option("FILE", "Write G to a .alist, .txt, .csv or .npy file, or -.")
    ] = None,
    write_parity: Annotated[str | None, option("FILE", "Write H in the same way.")] = None,
    max_states: MaxStates = None,
) -> None:
    """Show a code's size, and each component's trellis and minimum distance."""
    from dbp.codes import CoupledCode, load_code
    from dbp.codes.weights.description import describe, sent_generator
    from dbp.decoders import DBPDecoder
    from dbp.formats import write_matrix
    from dbp.formats.files import STANDARD_STREAM, protecting_inputs
    from dbp.trellis import MAX_STATES

    if write_generator is not None and write_generator == write_parity:
        raise InputError("--write-generator and --write-parity name the same file. Give two.")
    wanted = [(write_generator, sent_generator), (write_parity, CoupledCode.parity_check_matrix)]
    with protecting_inputs():
        loaded = load_code(code, max_states)
        matrices = {path: build(loaded) for path, build in wanted if path is not None}
        for path, matrix in matrices.items():
            write_matrix(path, matrix)
    if STANDARD_STREAM not in matrices:
        facts = describe(loaded, max_states or MAX_STATES, spectrum)
        facts["method"] = None if loaded.ambiguity else DBPDecoder.method_for(loaded)
        if not as_json:
            print("\n".join(_lines(facts)), flush=True)  # a first rehearsal takes a moment
        rehearsal = loaded.n <= _REHEARSED_LENGTH if rehearsal is None else rehearsal
        facts["rehearsal"] = _rehearsal(loaded) if rehearsal else None
        if facts["rehearsal"]:
            facts["method"] = facts["rehearsal"].pop("method")
        if as_json:
            print(json.dumps(facts))
        elif facts["rehearsal"]:
            print("\n".join(_rehearsal_lines(facts["rehearsal"])))


def _lines(facts: dict[str, Any]) -> Iterator[str]:
    yield facts["name"]
    yield row("size", f"n = {facts['n']}, k = {facts['k']}, rate {facts['rate']:.4g}")
    if facts["punctured"]:
        yield row("positions", f"{facts['length']}, of which {facts['punctured']} are not sent")
    for kind in ("repeated", "inverted"):
        if facts[kind]:
            yield row(kind, f"{facts[kind]} of the bits sent")
    if facts["crc_bits"]:
        yield row("CRC", f"{facts['crc_bits']} bits, which the components do not check")
    if facts["minimum_distance"] == 0:
        yield row("minimum distance", "0: different messages look alike, so it only encodes")
    else:
        yield row("minimum distance", facts["minimum_distance"] or _distance_bound(facts))
    if facts["designed_distance"]:
        yield row("designed distance", facts["designed_distance"])
    if "spectrum" in facts:
        yield f"\nlightest words ({'exact' if facts['spectrum_exact'] else 'estimated'})"
        for weight, count in facts["spectrum"].items():
            yield row(f"weight {weight}", count if facts["spectrum_exact"] else f"{count:.4g}")
    for number, part in enumerate(facts["components"], start=1):
        yield f"\ncomponent {number} of {len(facts['components'])}"
        yield from _component_lines(part)


def _rehearsal(code: Any) -> dict[str, Any] | None:
    """What `dbp` finds out about the code, or None if it cannot decode it."""
    from dbp.decoders import DBPDecoder

    try:
        decoder = DBPDecoder(code)
    except InputError:
        return None
    fitted = decoder.rehearsal
    facts = {name: getattr(fitted, name) for name in ("frames", "weights")}
    if {"bp", "search"} & {*decoder.methods}:
        facts |= {name: getattr(fitted, name) for name in ("iterations", "scale", "steps")}
    facts |= {"methods": decoder.methods, "light_words": len(fitted.light_words)}
    return {"method": decoder.method, **facts}


def _rehearsal_lines(facts: dict[str, Any]) -> Iterator[str]:
    yield f"\nrehearsal of dbp ({facts['frames']} frames)"
    yield row("methods", ", then ".join(facts["methods"]))
    if "scale" in facts:
        yield row("BP", f"{facts['iterations']} iterations, scale {facts['scale']:g}")
        yield row("discriminator", f"{facts['steps']} steps")
    if facts["light_words"]:
        yield row("light words", f"{facts['light_words']}, counted exactly")
    for name, weights in facts["weights"].items():
        yield row(f"signs, {name}", ", ".join(f"{key} {x:.2f}" for key, x in weights.items()))


def _distance_bound(facts: dict[str, Any]) -> str:
    if "spectrum" in facts:
        return f"at most {min(facts['spectrum'])}"
    return "not computed (--spectrum searches for it)"


def _component_lines(part: dict[str, Any]) -> Iterator[str]:
    yield row("size", f"length {part['length']}, dimension {part['dimension']}")
    if part["minimum_distance"]:
        unsent = f", counting its {part['punctured']} unsent positions" if part["punctured"] else ""
        yield row("minimum distance", f"{part['minimum_distance']}{unsent}")
    if part["fits"]:
        size = f"{part['max_states']} states, {part['vertices']} vertices, {part['edges']} edges"
        yield row("trellis", size)
        yield row("state profile", _profile(part["state_counts"]))
    else:
        states, edges = (math.log2(part[key]) for key in ("max_states", "edges"))
        yield row("trellis", f"2^{states:.0f} states and 2^{edges:.1f} edges, past the limit")


def _profile(counts: list[Any]) -> str:
    if len(counts) > _WHOLE_PROFILE:
        middle = counts[_PROFILE_ENDS:-_PROFILE_ENDS]
        span = " to ".join(map(str, sorted({min(middle), max(middle)})))
        gap = f"... ({len(middle)} more, of {span}) ..."
        counts = [*counts[:_PROFILE_ENDS], gap, *counts[-_PROFILE_ENDS:]]
    return " ".join(map(str, counts))
