"""Best paths and path counts: the min-plus and counting recursions, compiled."""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from dbp.kernels.jit import kernel

FRAMES = 16  # decoded side by side; one uint16 holds their decisions


@intrinsic
def _relax(_: Any, metric: Any, v: Any, rival: Any, u: Any, cost: Any, label: Any) -> Any:
    """Set metric[v] = min(metric[rival], metric[u] + cost[label]), on rows of FRAMES doubles.

    Returns a bit for each frame in which the sum is the smaller. LLVM does not vectorize such a
    short loop by itself.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = ir.VectorType(ir.DoubleType(), FRAMES)

        def row(array: int, index: int) -> Any:
            data = context.make_array(signature.args[array])(context, builder, arguments[array])
            number = context.cast(builder, arguments[index], signature.args[index], types.intp)
            return builder.gep(builder.bitcast(data.data, vector.as_pointer()), [number])

        old = builder.load(row(0, 2), align=8)
        new = builder.fadd(builder.load(row(0, 3), align=8), builder.load(row(4, 5), align=8))
        better = builder.fcmp_ordered("<", new, old)
        builder.store(builder.select(better, new, old), row(0, 1), align=8)
        return builder.bitcast(better, ir.IntType(FRAMES))

    return types.uint16(metric, v, rival, u, cost, label), generate


@kernel
def best_paths(
    steps: np.ndarray,
    entering: np.ndarray,
    source: np.ndarray,
    symbol: np.ndarray,
    costs: np.ndarray,
    metric: np.ndarray,
    decisions: np.ndarray,
    words: np.ndarray,
    totals: np.ndarray,
) -> None:
    """Find the cheapest path of each frame. `costs` is (block, label, FRAMES).

    The edges are sorted by target, and `entering[v]` is the first that enters vertex v. A row of
    `steps` gives an edge's rows of `metric` (target, best so far, source) and of `costs`. Row 0 of
    `metric` is the start vertex, and its last row is infinite.
    """
    for block in range(len(costs)):
        cost = costs[block]
        for lane in range(FRAMES):
            metric[0, lane] = 0.0
            metric[len(metric) - 1, lane] = math.inf
        for e in range(len(steps)):
            decisions[e] = _relax(metric, steps[e, 0], steps[e, 1], steps[e, 2], cost, steps[e, 3])
        for lane in range(FRAMES):
            frame = block * FRAMES + lane
            totals[frame] = metric[steps[len(steps) - 1, 0], lane]
            v = len(entering) - 2
            for position in range(words.shape[1] - 1, -1, -1):
                e = entering[v + 1] - 1
                while e > entering[v] and not decisions[e] >> lane & 1:
                    e -= 1
                words[frame, position] = symbol[e]
                v = int(source[e])


@kernel
def least_nonzero_weight(
    source: np.ndarray, target: np.ndarray, symbol: np.ndarray, weight: np.ndarray
) -> float:
    """Return the least weight of a path that is not all zero. `weight` is scratch, per vertex."""
    reached_by_zeros = np.zeros(len(weight), np.bool_)
    reached_by_zeros[0] = True
    for v in range(len(weight)):
        weight[v] = math.inf
    for e in range(len(source)):
        u, v = source[e], target[e]
        if symbol[e] == 0:
            reached_by_zeros[v] |= reached_by_zeros[u]
            weight[v] = min(weight[v], weight[u])
        else:
            weight[v] = min(weight[v], 1.0 if reached_by_zeros[u] else weight[u] + 1.0)
    return weight[len(weight) - 1]


@kernel
def count_weights(
    state_counts: np.ndarray,
    edge_starts: np.ndarray,
    source: np.ndarray,
    target: np.ndarray,
    symbol: np.ndarray,
    modulus: int,
    counts: np.ndarray,
) -> None:
    """Count paths by weight, modulo a number below 2^62, in `counts[depth % 2, state, weight]`."""
    for depth in range(len(state_counts)):
        layer, previous = counts[depth % 2], counts[1 - depth % 2]
        for state in range(state_counts[depth]):
            for weight in range(layer.shape[1]):
                layer[state, weight] = 0
        if depth == 0:
            layer[0, 0] = 1
            continue
        for e in range(edge_starts[depth - 1], edge_starts[depth]):
            old, new = previous[source[e]], layer[target[e], min(symbol[e], 1) :]
            for weight in range(min(len(new), depth)):
                total = new[weight] + old[weight]
                new[weight] = total - modulus if total >= modulus else total
