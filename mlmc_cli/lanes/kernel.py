"""A program as machine code for the processor at hand."""

import ctypes
import math
import struct
import threading
from collections.abc import Callable, Hashable
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mlmc_cli.lanes import cache, jit, layout, philox, sobol
from mlmc_cli.lanes.block import Program
from mlmc_cli.lanes.functions import Array
from mlmc_cli.lanes.layout import Collect, Shape, Varying
from mlmc_cli.lanes.recordings import Traced, trace
from mlmc_cli.lanes.trace import Graph

# Beyond these, a wide kernel takes seconds to compile.
_MOST_CARRIED = 40  # values in a loop's state
_LONGEST_BODY = 600  # operations
_MOST_CARRIED_ON_SOBOL = 200  # Sobol points need 32 lanes, whatever that does to the compile time
_NARROWEST = 8  # lanes
_FOUR_VECTOR_UNITS = ("znver5",)  # processors that vectors of two registers leave half idle
_FEW_CARRIED = 12  # values in a loop's state, which do not spill on their wider vectors
_DRAWS_PER_DOUBLE = 20  # of a register's width: enough of Philox's rounds side by side to hide their latency
_DOUBLE = 8  # bytes
_CACHE_LINE = 64  # bytes


class _Compiled(NamedTuple):
    call: Callable[..., None]  # ctypes releases the GIL, so threads run side by side
    scratch_size: int  # doubles
    random_size: int  # floats
    engine: object  # keeps the code in memory


_SIZES = struct.Struct("<QQ")  # they stand before the machine code in the cache
_LOADED: dict[Hashable, _Compiled] = {}
_LOCK = threading.Lock()
_shared_plan = lru_cache(maxsize=16)(sobol.SobolPlan)  # the points of a sweep share theirs


class Kernel:
    """A program, traced and compiled. It runs paths `first` to `first + count` of a level, under a random `key`.

    `power_sums`, `lane_sums` and `samples` each give an array for every output, by name. Its first axis has the
    output's entries: one, one for each asset, or the `length` of `Block.output`. Each method compiles its own
    machine code when it is first called. `first` is a multiple of 32.

    Attributes:
        width: The paths that run side by side. Path `first + p` is in lane `p % width`.
        plan: How Sobol points fill the program's random sequences, or None if it runs on Philox's numbers.
        random: Whether the program draws any random number.
    """

    def __init__(self, program: Program, assets: int, dimensions: int = 0, width: int | None = None) -> None:
        """It runs on Sobol points if it needs no more than `dimensions` of them. If not, `width` may set its lanes."""
        traced = trace(program, assets, quasi=dimensions > 0)
        if traced.graph.quasi:
            has_room = 0 < sobol.count_dimensions(traced.noises, assets) <= dimensions
            if not has_room or traced.graph.carried > _MOST_CARRIED_ON_SOBOL:
                traced = trace(program, assets, quasi=False)
        self._set_up(traced, width)

    def _set_up(self, traced: Traced, width: int | None, varying: Varying = None, variants: int = 1) -> None:
        """The last two are those of a `JointKernel`."""
        self.traced = traced
        self._graph = graph = traced.graph
        self._varying = varying
        self._variants = variants
        self._shape = _shape(graph, width, jit.processor())
        self._compiled: dict[Collect, _Compiled] = {}
        self.width = self._shape.groups
        self.plan = _shared_plan(traced.noises, graph.assets) if graph.quasi else None
        self.random = bool(traced.noises)

    @cached_property
    def _inputs(self) -> Array:
        return layout.pack_inputs(self._graph, self.traced.inputs, self._varying or ())

    def compile(self, collect: Collect = Collect.POWER_SUMS) -> _Compiled:
        """Makes or fetches the machine code now, so that the first call need not."""
        compiled = self._compiled.get(collect)
        if compiled is None:
            compiled = self._compiled[collect] = _load(self._graph, self._shape, collect, self._varying)
        return compiled

    def power_sums(self, key: int, level: int, first: int, count: int) -> dict[str, Array]:
        """What the first four moments are made from, in arrays of shape (entries, 5, lanes).

        [i, 0, 0] is a shift, and [i, k] adds up to the sum of (sample − shift)^k. For k = 1, each lane holds the sum
        over its own paths.
        """
        return self._by_name(self.all_power_sums(key, level, first, count))

    def all_power_sums(self, key: int, level: int, first: int, count: int) -> Array:
        """The same in one array, which has the entries of all outputs in their order."""
        return self._run(Collect.POWER_SUMS, (layout.POWER_VECTORS, self.width), key, level, first, count)

    def lane_sums(self, key: int, level: int, first: int, count: int) -> dict[str, Array]:
        """Each lane's sum over its own paths, of shape (entries, lanes). It is the cheapest way to many means."""
        if count % self.width:
            raise ValueError(f"The count of paths, {count}, must be a multiple of the kernel's {self.width} lanes.")
        return self._by_name(self._run(Collect.LANE_SUMS, (self.width,), key, level, first, count))

    def samples(self, key: int, level: int, first: int, count: int) -> dict[str, Array]:
        """The samples themselves, of shape (entries, count)."""
        paths = layout.round_up(count, self.width)
        outputs = self._by_name(self._run(Collect.SAMPLES, (paths,), key, level, first, paths))
        return {name: values[:, :count] for name, values in outputs.items()}

    def _by_name(self, entries: Array) -> dict[str, Array]:
        entry_shape = entries.shape[1:]
        by_variant = entries.reshape(self._variants, -1, *entry_shape)
        return {name: by_variant[:, place].reshape(-1, *entry_shape) for name, place in self._graph.entries.items()}

    def _run(
        self, collect: Collect, entry_shape: tuple[int, ...], key: int, level: int, first: int, count: int
    ) -> Array:
        """Calls the machine code, with the arrays of `layout.ARGUMENTS`. It gives all entries, variant by variant."""
        compiled = self.compile(collect)
        plan = self.plan
        tables: list[NDArray[Any]] = []
        if plan:
            header = [first, count, level, self._variants, plan.normals, plan.dimensions, *plan.first_rows]
            point = sobol.point(plan.directions, first // sobol.RANDOMISATIONS)
            tables = [plan.directions, plan.seeds(key, level, first), point, plan.places, plan.weights]
            random_size = plan.dimensions * self.width
        else:
            header = [first, count, level, self._variants, *philox.round_keys(key)]
            random_size = compiled.random_size
        packed_header = struct.pack(f"{len(header)}q", *header)

        # One allocation holds the results, the scratch memory and the random numbers, two of which fill a double.
        results_size = self._variants * self._graph.entry_count * math.prod(entry_shape)
        memory = np.zeros(results_size + compiled.scratch_size + random_size // 2 + _CACHE_LINE // _DOUBLE)
        start = _address(memory)
        skipped = -start % _CACHE_LINE // _DOUBLE  # a vector that straddles two cache lines is slow
        results = start + _DOUBLE * skipped
        scratch = results + _DOUBLE * results_size
        random = scratch + _DOUBLE * compiled.scratch_size
        compiled.call(_address(self._inputs), packed_header, results, scratch, random, *map(_address, tables))
        return memory[skipped : skipped + results_size].reshape(-1, *entry_shape)


@lru_cache(maxsize=64)
def _shape(graph: Graph, width: int | None, processor: jit.Processor) -> Shape:
    doubles = processor.doubles
    groups = sobol.RANDOMISATIONS if graph.quasi else width or _best_width(graph, processor)
    width = min(_best_width(graph, processor), groups) if graph.quasi else groups
    return Shape(width, groups, draws=_DRAWS_PER_DOUBLE * doubles, matrix_rows=4 if doubles == 8 else 2)


def _best_width(graph: Graph, processor: jit.Processor) -> int:
    """Vectors of several registers hide latency, until they spill. The figures are measured: see docs/tuning.md.

    A path with few assets or no loop keeps fewer values alive, and so bears more lanes.
    """
    if graph.carried > _MOST_CARRIED or graph.size > _LONGEST_BODY:
        return _NARROWEST  # LLVM's time grows faster than the code, and more lanes would only spill
    registers = 8 if graph.assets == 1 else 4  # that one vector fills
    if processor.doubles == 8:  # AVX-512
        has_loop = any(node.op == "repeat" for node in graph.body)
        has_room = has_loop and graph.carried <= _FEW_CARRIED and processor.name in _FOUR_VECTOR_UNITS
        if graph.assets >= 4 and not has_room:
            registers = 2
        if not has_loop:
            registers *= 2
    return registers * processor.doubles


def _load(graph: Graph, shape: Shape, collect: Collect, varying: Varying) -> _Compiled:
    """The machine code: from this process if it has it, or from the cache folder, or else newly compiled."""
    description = (jit.processor(), shape, collect, varying, graph.signature())

    def make() -> bytes:
        from mlmc_cli.lanes.codegen import generate

        source = generate(graph, shape, collect, varying)
        return _SIZES.pack(source.scratch_size, source.random_size) + jit.compile_text(source.text)

    with _LOCK:
        if description not in _LOADED:
            content = cache.fetch(repr(description), make)
            scratch_size, random_size = _SIZES.unpack_from(content)
            address, engine = jit.load(content[_SIZES.size :])
            arguments = len(layout.ARGUMENTS)
            if graph.quasi:
                arguments += len(layout.SOBOL_ARGUMENTS)
            call = ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * arguments)(address)
            _LOADED[description] = _Compiled(call, scratch_size, random_size, engine)
        return _LOADED[description]


def _address(array: Any) -> int:
    """Of the array's first number. It is quicker than `array.ctypes.data`."""
    return ctypes.addressof(ctypes.c_char.from_buffer(array))
