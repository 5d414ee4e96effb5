"""Kernels that differ only in some numbers, run as one. What those numbers do not touch is worked out once."""

from collections.abc import Hashable, Sequence
from functools import cached_property

import numpy as np

from mlmc_cli.lanes.kernel import Kernel
from mlmc_cli.lanes.stages import depending_on
from mlmc_cli.lanes.tape import fingerprint


class JointKernel(Kernel):
    """Gives what each of its *variants* would. Each output has the entries of the first, then of the second, and so on.

    The variants are kernels of one of the `families`. `all_power_sums` has all outputs of one before those of the next.
    """

    def __init__(self, variants: Sequence[Kernel]) -> None:
        first = variants[0]
        inputs = first.traced.inputs.copy()
        varying = []
        for place, values in enumerate(zip(*[variant.traced.inputs for variant in variants], strict=True)):
            candidates = [x for x in values if x is not values[0]]
            if candidates and len({fingerprint(x) for x in (values[0], *candidates)}) > 1:
                varying.append(place)
                inputs[place] = np.ravel(values)
        self._set_up(first.traced._replace(inputs=inputs), first.width, tuple(varying), len(variants))

    @cached_property
    def shares_loops(self) -> bool:
        """Whether the loops, which take most of the time, run once for all variants."""
        graph = self.traced.graph
        return not any(node.op == "repeat" for node in depending_on(graph, self._varying or ()))


def families(kernels: Sequence[Kernel]) -> list[list[int]]:
    """The places of the kernels, in groups that have one graph, the same tables, and the same random numbers."""
    groups: dict[Hashable, list[int]] = {}
    for place, kernel in enumerate(kernels):
        graph, inputs, noises = kernel.traced
        tables = tuple([fingerprint(inputs[i]) for i, node in enumerate(graph.inputs) if node.op == "table"])
        groups.setdefault((graph.signature(), tuple(graph.entries), tables, noises, kernel.width), []).append(place)
    return list(groups.values())
