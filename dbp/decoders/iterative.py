"""The iterative decoders, each assembled from the loop, a correction and the search."""

import math
import warnings
from dataclasses import replace

from dbp.decoders.corrections import DistributionCorrection, GaussianCorrection
from dbp.decoders.decoder import Method
from dbp.decoders.discriminators import Correlation, Discriminator, HammingDistance, Parity
from dbp.decoders.inputs import for_max_log, require_hard
from dbp.decoders.likelihood import with_signs_of
from dbp.decoders.network import Network
from dbp.decoders.options import Options
from dbp.decoders.osd import Reprocessor, elimination_work
from dbp.decoders.propagation import NEVER, Propagation, Rule
from dbp.decoders.references import viterbi
from dbp.decoders.schedules import Discriminated, Plain
from dbp.decoders.search import Outcome, Search, Stage
from dbp.kernels.tiles import Array

_COMMON: Options = {
    "stop": True,
    "scale": 1.0,
    "damping": 0.0,
    "candidate": False,
    "split": 0,
    "osd": None,
    "reach": None,
    "typical": None,  # chosen in `_method`
}
_FLOAT32: Options = {"precision": "float32"}
_DISTRIBUTIONS: Options = {"floor": 1e-5, "seed": 0, **_FLOAT32}
TURBO = (
    _COMMON | _FLOAT32 | {"iterations": 8, "metric": "exact", "schedule": "serial", "unscaled": 0}
)
DIST = (
    _COMMON
    | _DISTRIBUTIONS
    | {"iterations": 40, "damping": 0.5, "discriminator": "correlation", "cells": 64}
)
EXACT = _COMMON | {"iterations": 40, "damping": 0.5, "floor": 1e-5, "precision": "float64"}
GAUSS = _COMMON | {"iterations": 20, "raw": False}

_FULL_DEPTH_EDGES = 1 << 14  # each doubling of the code's edges past this costs `dbp` a level
_CHEAP_ELIMINATION = 1 << 29  # past this work, `dbp` does not reprocess
_PRODUCT_SCALE = 0.65  # unscaled BP runs into wrong words on their many short cycles
_STEP_LEVELS = 4  # a discriminated cell costs about 2^4 plain ones, so it goes less deep


def recommended_defaults(network: Network) -> Options:
    """The options of `dbp`, which follow the code's size so that its worst case stays bounded."""
    edges = sum(component.trellis.num_edges for component in network.code.components)
    excess = max(0, math.ceil(math.log2(edges / _FULL_DEPTH_EDGES)))
    reprocessed = elimination_work(network) <= _CHEAP_ELIMINATION
    own = {
        "iterations": 12 if reprocessed else 50,  # long codes converge slowly
        "scale": _PRODUCT_SCALE if _is_product(network) else 1.0,
        "split": max(2, 6 - excess),
        "osd": 2 if reprocessed else None,
        "reach": 128,
        "steps": 16,
        "discriminator": "parity",
        "cells": 16,
    }
    return _COMMON | _DISTRIBUTIONS | own


def _is_product(network: Network) -> bool:
    """Whether the components are rows and columns: each trellis narrows to a point between them."""
    trellises = [component.trellis for component in network.code.components]
    pieces = [int((trellis.state_counts[1:] == 1).sum()) for trellis in trellises]
    return len(pieces) == 2 and pieces[0] * pieces[1] == len(network.common) > 1


def turbo(network: Network, options: Options) -> Method:
    unscaled = options["unscaled"]
    rule = Rule(
        "max" if options["metric"] == "max-log" else "sum",
        options["schedule"] == "parallel",
        options["scale"],
        options["damping"],
        options["iterations"] - unscaled if unscaled else NEVER,
    )
    propagation = Propagation(network, options["precision"], rule)
    method = _method(options, Plain(propagation, options["iterations"], options["stop"]))
    return replace(method, condition=for_max_log) if rule.algebra == "max" else method


def from_distributions(network: Network, options: Options) -> Method:
    return _method(options, _distribution_steps(network, options, _discriminator(options)))


def from_exact_distributions(network: Network, options: Options) -> Method:
    distance = HammingDistance(1 << len(network.common).bit_length())
    method = _method(options, _distribution_steps(network, options, distance))
    return replace(method, check=require_hard)


def from_moments(network: Network, options: Options) -> Method:
    correction = GaussianCorrection(network, options["raw"])
    return _method(options, _steps(network, options | {"precision": "float64"}, correction))


def recommended(network: Network, options: Options) -> Method:
    """BP in cells with reprocessing, then discriminated steps for the frames still open."""
    rule = Rule(scale=options["scale"], damping=options["damping"])
    propagation = Propagation(network, options["precision"], rule)
    plain = Plain(propagation, options["iterations"], options["stop"])
    if network.components == 1:  # nothing is coupled, and the one trellis gives the ML word
        likeliest = viterbi(network, network.code.components[0].trellis, network.section_position)

        def run(llr: Array) -> Outcome:
            outcome, posterior = likeliest(llr), plain.run(llr, track=False).belief
            return outcome._replace(
                belief=with_signs_of(outcome.word[:, : llr.shape[1]], posterior)
            )

        return Method(run, propagation.dtype, plain)
    later = []
    if options["steps"] and len(network.common):
        settings = options | {
            "iterations": options["steps"],
            "damping": DIST["damping"],
            "scale": 1.0,
        }
        steps = _distribution_steps(network, settings, _discriminator(options))
        later = [Stage(steps, max(0, options["split"] - _STEP_LEVELS))]
    return _method(options, plain, *later)


def _discriminator(options: Options) -> Discriminator:
    choice, cells = options["discriminator"], options["cells"]
    if not isinstance(choice, str):
        return choice
    return Parity(cells) if choice == "parity" else Correlation(cells, options["seed"])


def _distribution_steps(
    network: Network, options: Options, discriminator: Discriminator
) -> Plain | Discriminated:
    dtype, floor = options["precision"], options["floor"]
    return _steps(network, options, DistributionCorrection(network, dtype, discriminator, floor))


def _steps(
    network: Network, options: Options, correction: DistributionCorrection | GaussianCorrection
) -> Plain | Discriminated:
    rule = Rule(parallel=True, scale=options["scale"], damping=options["damping"])
    corrected = len(network.common) > 0
    propagation = Propagation(network, options["precision"], rule, corrected)
    if not corrected:
        if network.components > 1:
            warnings.warn(
                f"No position of {network.code.name} lies in every component, so there is nothing "
                "to discriminate: this decoder is plain BP here.",
                stacklevel=2,
            )
        return Plain(propagation, options["iterations"], options["stop"])
    return Discriminated(propagation, correction, options["iterations"], options["stop"])


def _method(options: Options, inner: Plain | Discriminated, *later: Stage) -> Method:
    network, order = inner.propagation.network, options["osd"]

    def run(llr: Array) -> Outcome:
        io = inner.run(llr, track=False)
        return Outcome(io.information, io.word, io.belief, io.converged, io.iterations)

    if not (later or options["split"] or options["candidate"] or order is not None):
        return Method(run, inner.propagation.dtype, inner)
    reprocessor = None if order is None else Reprocessor.of_order(network, order, options["reach"])
    typical = options["typical"]
    if typical is None:  # a second look is cheap with reprocessing, and dear with cells alone
        typical = 0.5 if reprocessor else 2.0
    search = Search(network, [Stage(inner, options["split"]), *later], reprocessor, typical)
    search.compile()
    return Method(search.run, inner.propagation.dtype, inner)
