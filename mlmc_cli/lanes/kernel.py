"""A program as machine code for the processor at hand."""

import ctypes
import math
import struct
import threading
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from mlmc_cli.lanes import cache, jit, layout, philox, sobol
from mlmc_cli.lanes.block import Program
from mlmc_cli.lanes.functions import Array
from mlmc_cli.lanes.trace import Graph


class _Function(NamedTuple):
    call: Callable[..., None]  # ctypes releases the GIL, so threads run side by side
    scratch_size: int
    rows_size: int
    engine: object


_SIZES = struct.Struct("<QQ")  # they stand before the machine code in the cache
_LOADED: dict[str, _Function] = {}
_LOCK = threading.Lock()


def _bulky(graph: Graph) -> bool:
    """LLVM's time grows faster than the code, and more lanes would only spill."""
    return graph.carried > 40 or len(graph.body) > 600


def _shape(graph: Graph, width: int | None) -> layout.Shape:
    """Vectors of several registers hide latency, until they spill. A path with no loop or few assets keeps fewer values
    alive, and so bears more lanes. See docs/performance.md."""
    wide, looped = jit.processor().vectors == "AVX-512", any(node.op == "repeat" for node in graph.body)
    best = (64 if graph.assets == 1 else 32 if graph.assets < 4 else 16) * (1 if looped else 2)
    best = best if wide else 32 if graph.assets == 1 else 16
    best = 8 if _bulky(graph) else best
    width = sobol.RANDOMISATIONS if graph.quasi else width or best
    return layout.Shape(width, draws=160 if wide else 80, matrix_rows=4 if wide else 2)


def _function(graph: Graph, shape: layout.Shape) -> _Function:
    description = f"{jit.processor()} {shape} {graph.signature()}"

    def make() -> bytes:
        from mlmc_cli.lanes.codegen import generate

        text, *sizes = generate(graph, shape)
        return _SIZES.pack(*sizes) + jit.compile_text(text)

    with _LOCK:
        if description not in _LOADED:
            content = cache.fetch(description, make)
            address, engine = jit.load(content[_SIZES.size :])
            arguments = len(layout.ARGUMENTS) + (len(layout.SOBOL_ARGUMENTS) if graph.quasi else 0)
            call = ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * arguments)(address)
            scratch_size, rows_size = _SIZES.unpack_from(content)
            _LOADED[description] = _Function(call, scratch_size, rows_size, engine)
        return _LOADED[description]


def _address(array: Any) -> int:
    return ctypes.addressof(ctypes.c_char.from_buffer(array))


class Kernel:
    """A program, traced and compiled. With `quasi` it runs on Sobol points, unless it is too large for them."""

    def __init__(self, program: Program, assets: int, quasi: bool = False, width: int | None = None) -> None:
        graph = Graph(program, assets, quasi)
        noises = tuple(graph.noises[stream] for stream in sorted(graph.noises))
        if quasi and (graph.carried > 200 or not 0 < sobol.count_dimensions(noises, assets) <= sobol.DIMENSIONS):
            graph = Graph(program, assets, quasi=False)
        self.plan = sobol.SobolPlan(noises, assets) if graph.quasi else None
        shape = _shape(graph, width)
        self.width, self._function = shape.width, _function(graph, shape)
        self._numbers = np.append(layout.pack_inputs(graph), 0.0)
        self._shape = (sum(assets if node.wide else 1 for node in graph.outputs), layout.SUMS, self.width)
        if self.plan:
            self._places = np.array([turn[:2] for turn in self.plan.turns], dtype=np.int64)
            self._weights = np.array([turn[2:] for turn in self.plan.turns], dtype=np.float32)

    def power_sums(self, key: int, level: int, first: int, count: int) -> Array:
        """Runs paths `first` to `first + count`; `first` is a multiple of 32.

        The result has shape (series, 5, lanes). Entry [i, 0, 0] is a shift, and [i, k] adds up to the sum of
        (sample − shift)^k. For k = 1 each lane holds the sum over its own paths.
        """
        plan, size, scratch_size = self.plan, math.prod(self._shape), self._function.scratch_size
        rows_size = (len(plan.turns) * self.width if plan else self._function.rows_size) // 2
        memory = np.zeros(size + scratch_size + rows_size + 8)
        skip = -_address(memory) % 64 // 8  # a vector that straddles two cache lines is slow
        sums = _address(memory) + 8 * skip
        scratch = sums + 8 * size
        if plan:
            offsets = [plan.offsets.get(stream, 0) for stream in range(max(plan.offsets) + 1)]
            job = np.array([first, count, level, plan.normals, len(plan.turns), *offsets], dtype=np.int64)
            point = sobol.point(plan.directions, first // sobol.RANDOMISATIONS)
            tables: list[Any] = [plan.directions, plan.seeds(key, level, first), point, self._places, self._weights]
            extra = [_address(table) for table in tables]
        else:
            job, extra = np.array([first, count, level, *philox.round_keys(key)], dtype=np.int64), []
        self._function.call(_address(self._numbers), _address(job), sums, scratch, scratch + 8 * scratch_size, *extra)
        return memory[skip : skip + size].reshape(self._shape)
