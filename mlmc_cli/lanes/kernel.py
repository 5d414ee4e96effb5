"""A program as machine code for the processor at hand."""

import ctypes
import math
import struct
import threading
from collections.abc import Callable
from functools import cached_property, lru_cache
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
_plan = lru_cache(maxsize=16)(sobol.SobolPlan)  # the points of a sweep share theirs
_MOST_CARRIED, _LONGEST_BODY = 40, 600  # values and operations; beyond them a wide kernel takes seconds to compile
_MOST_CARRIED_ON_SOBOL = 200  # Sobol points need 32 lanes, whatever that does to the compile time
_DRAWS_PER_DOUBLE = 20  # of a register's width: enough of Philox's rounds side by side to hide their latency


def _bulky(graph: Graph) -> bool:
    """LLVM's time grows faster than the code, and more lanes would only spill."""
    return graph.carried > _MOST_CARRIED or graph.size > _LONGEST_BODY


def _shape(graph: Graph, width: int | None) -> layout.Shape:
    """Vectors of several registers hide latency, until they spill. A path with no loop or few assets keeps fewer values
    alive, and so bears more lanes. See docs/performance.md."""
    doubles, looped = jit.processor().doubles, any(node.op == "repeat" for node in graph.body)
    wide, registers = doubles == 8, 8 if graph.assets == 1 else 4  # that one vector fills
    if wide:
        registers = (registers if graph.assets < 4 else 2) * (1 if looped else 2)
    width = sobol.RANDOMISATIONS if graph.quasi else width or (8 if _bulky(graph) else registers * doubles)
    return layout.Shape(width, draws=_DRAWS_PER_DOUBLE * doubles, matrix_rows=4 if wide else 2)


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
    """A program, traced and compiled. It runs on Sobol points if it needs no more than `dimensions` of them."""

    def __init__(self, program: Program, assets: int, dimensions: int = 0, width: int | None = None) -> None:
        graph = Graph(program, assets, quasi=dimensions > 0)
        noises = tuple(graph.noises[stream] for stream in sorted(graph.noises))
        fits = graph.carried <= _MOST_CARRIED_ON_SOBOL and 0 < sobol.count_dimensions(noises, assets) <= dimensions
        if graph.quasi and not fits:
            graph = Graph(program, assets, quasi=False)
        self.plan = _plan(noises, assets) if graph.quasi else None
        self._graph, self._shape, self._series = graph, _shape(graph, width), graph.series
        self.width, self.random = self._shape.width, bool(graph.noises)
        self._numbers = np.append(layout.pack_inputs(graph), 0.0)
        if self.plan:
            self._places = np.array([turn[:2] for turn in self.plan.turns], dtype=np.int64)
            self._weights = np.array([turn[2:] for turn in self.plan.turns], dtype=np.float32)

    @cached_property
    def summing(self) -> _Function:
        return _function(self._graph, self._shape)

    @cached_property
    def _keeping(self) -> _Function:
        return _function(self._graph, self._shape._replace(keeps=True))

    def power_sums(self, key: int, level: int, first: int, count: int) -> Array:
        """Runs paths `first` to `first + count`; `first` is a multiple of 32.

        The result has shape (series, 5, lanes). Entry [i, 0, 0] is a shift, and [i, k] adds up to the sum of
        (sample − shift)^k. For k = 1 each lane holds the sum over its own paths.
        """
        return self._run(self.summing, (self._series, layout.SUMS, self.width), key, level, first, count)

    def samples(self, key: int, level: int, first: int, count: int) -> Array:
        """The samples themselves, of shape (series, count)."""
        whole = -(-count // self.width) * self.width
        return self._run(self._keeping, (self._series, whole), key, level, first, whole)[:, :count]

    def ledger(self, key: int, level: int, blocks: int, entries: int) -> Array:
        """The means of what the program records, of shape (entries, lanes): each lane has `blocks` paths."""
        shape = (self._series * layout.SUMS + entries, self.width)
        return self._run(self.summing, shape, key, level, 0, blocks * self.width)[-entries:] / blocks

    def _run(self, function: _Function, shape: tuple[int, ...], key: int, level: int, first: int, count: int) -> Array:
        plan, size, scratch_size = self.plan, math.prod(shape), function.scratch_size
        rows_size = (len(plan.turns) * self.width if plan else function.rows_size) // 2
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
        function.call(_address(self._numbers), _address(job), sums, scratch, scratch + 8 * scratch_size, *extra)
        return memory[skip : skip + size].reshape(shape)
