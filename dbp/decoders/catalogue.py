"""From a decoder spec to a decoder."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from dbp.codes import CoupledCode
from dbp.decoders import iterative, references
from dbp.decoders.decoder import Decoder, Method
from dbp.decoders.network import Network
from dbp.decoders.options import Options, resolve, spell
from dbp.errors import InputError, unknown_name
from dbp.specs import parse_spec


class _Entry(NamedTuple):
    build: Callable[[Network, Options], Method]
    defaults: Options | Callable[[Network], Options]
    revision: int  # raise it with any change to the decoder's decisions


_DECODERS = {
    "turbo": _Entry(iterative.turbo, iterative.TURBO, 1),
    "dbp-gauss": _Entry(iterative.from_moments, iterative.GAUSS, 1),
    "dbp-dist": _Entry(iterative.from_distributions, iterative.DIST, 1),
    "dbp-exact": _Entry(iterative.from_exact_distributions, iterative.EXACT, 1),
    "dbp": _Entry(iterative.recommended, iterative.recommended_defaults, 1),
    "osd": _Entry(references.ordered_statistics, references.OSD, 1),
    "ml": _Entry(references.maximum_likelihood, references.ML, 1),
}


def make_decoder(spec: str, code: CoupledCode, **options: Any) -> Decoder:
    """Return the decoder `name:option=value,...` for `code`. Keywords give options too.

    >>> code = dbp.load_code("hamming:7")
    >>> llr = 2.0 - 4.0 * code.encode([1, 0, 1, 1])
    >>> llr[0] *= -0.5
    >>> dbp.make_decoder("turbo", code).decode(llr).message
    array([1, 0, 1, 1], dtype=uint8)
    """
    if not isinstance(spec, str) or not isinstance(code, CoupledCode):
        raise InputError(
            "make_decoder takes a spec and then a code, as in make_decoder('dbp', load_code("
            f"'lte:40')), not {type(spec).__name__} and {type(code).__name__}."
        )
    parsed = parse_spec(spec)
    if parsed.name not in _DECODERS:
        raise unknown_name("decoder", parsed.name, _DECODERS)
    if parsed.arguments:
        raise InputError(
            f"Decoder options are written as option=value, and {parsed.arguments[0]!r} in {spec!r} "
            "is not. An example: turbo:iterations=6,stop=false."
        )
    build, defaults, revision = _DECODERS[parsed.name]
    network = Network(code)
    if callable(defaults):
        defaults = defaults(network)
    chosen = resolve(parsed.name, defaults, parsed.options | options)
    recipe = partial(make_decoder, spec, code, **options)
    return Decoder(network, build(network, chosen), spell(parsed.name, chosen), revision, recipe)
