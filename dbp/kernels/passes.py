"""Compiling the forward/backward pass of a binary trellis, and calling it from a kernel."""

import json
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba.core import types
from numba.extending import intrinsic
from numpy.typing import NDArray

from dbp.kernels.algebras import ALGEBRAS
from dbp.kernels.jit import callback, inline
from dbp.kernels.pass_emitter import ARGUMENTS, INT64, Mode
from dbp.kernels.pass_looped import LoopedEmitter, gather_tables
from dbp.kernels.pass_unrolled import Shape, UnrolledEmitter, fold, stored_elements

# Compile time grows with the straight-line code, and its gain fades once states leave registers.
MAX_UNROLLED_EDGES = {"sum": 1000, "max": 1000, "complex": 400, "moments": 0}


class Graph(NamedTuple):
    """A binary trellis as plain arrays."""

    starts: NDArray[Any]  # section i has the edges starts[i]:starts[i + 1]
    edges: NDArray[Any]  # rows of (source, target, bit), the vertices counted within their depth
    states: NDArray[Any]


class PassLayout:
    """How one trellis is traversed. Passes that share scale factors must share a layout."""

    def __init__(self, graph: Graph, widest_algebra: str) -> None:
        self.sections = len(graph.starts) - 1
        self._shape: Shape | None = None
        if folded := fold(*graph, MAX_UNROLLED_EDGES[widest_algebra]):
            self._shape, repeats = folded
            self.tables = np.array([repeats], np.int32)
            elements = stored_elements(*folded)
        else:
            self.tables, elements = gather_tables(*graph)
        self.work_rows = elements * ALGEBRAS[widest_algebra].width
        self.scale_rows = 2 * self.sections

    def compile(self, dtype: Any, algebra: str, mode: Mode) -> tuple[int, int]:
        """The addresses of the code and of its tables, which live as long as this layout."""
        recipe = json.dumps([8 * np.dtype(dtype).itemsize, algebra, mode, self._shape])
        return _compile(recipe).address, self.tables.ctypes.data


@cache
def _compile(recipe: str) -> Any:
    def trellis_pass(
        tables: int, sources: int, targets: int, rows: int, output: int, scales: int, work: int
    ) -> None:
        _emit(recipe, (tables, sources, targets, rows, output, scales, work))

    return callback(trellis_pass, types.void(*[types.int64] * len(ARGUMENTS)), recipe)


@intrinsic(prefer_literal=True)
def _emit(typing: Any, recipe: Any, addresses: Any) -> Any:
    *settings, shape = json.loads(recipe.literal_value)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        arguments = [builder.extract_value(values[1], i) for i in range(len(ARGUMENTS))]
        if shape:
            UnrolledEmitter(builder, arguments, *settings).emit(Shape(*shape))
        else:
            LoopedEmitter(builder, arguments, *settings).emit()

    return types.void(recipe, addresses), emit


@intrinsic
def _call(typing: Any, address: Any, arguments: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        kind = ir.FunctionType(ir.VoidType(), [INT64] * len(ARGUMENTS))
        function = builder.inttoptr(values[0], kind.as_pointer())
        builder.call(function, [builder.extract_value(values[1], i) for i in range(len(kind.args))])

    return types.void(types.int64, types.UniTuple(types.int64, len(ARGUMENTS))), emit


@inline
def run_pass(
    compiled: NDArray[np.int64],
    sources: NDArray[np.int32],
    targets: NDArray[np.int32],
    rows: NDArray[Any],
    output: int,
    scales: int,
    work: int,
) -> None:
    """Run what `PassLayout.compile` returned. `output`, `scales` and `work` are rows of `rows`."""
    base, size = np.int64(rows.ctypes.data), rows.strides[0]
    tables = compiled[1], np.int64(sources.ctypes.data), np.int64(targets.ctypes.data)
    _call(
        compiled[0], (*tables, base, base + output * size, base + scales * size, base + work * size)
    )
