"""The random numbers inside a kernel: the compiled twins of `philox.normals` and `SobolPlan.sequences`."""

import math

from mlmc_cli.lanes import philox, sobol, special
from mlmc_cli.lanes.emit import Code, Memory, Vec
from mlmc_cli.lanes.layout import Job

Place = Vec  # where a draw starts among the rows, which hold one single-precision vector for each asset


class PhiloxDraws:
    """Makes each number shortly before it is used."""

    def __init__(self, code: Code, job: Memory, rows: Memory, width: int, at_once: int) -> None:
        self._code, self._job, self._rows, self._width, self._at_once = code, job, rows, width, at_once
        self.size = 0  # of the rows

    def start_block(self, path: Vec) -> None:
        self._groups = (path >> 2) + self._code.sequence("i64", range(self._width // 4))

    def draw(self, stream: int, exponential: bool, index: Vec, rows: int) -> Place:
        """Several rows at once: one alone would leave the processor waiting on each round's multiplication."""
        code, width, start = self._code, self._width, self.size
        together = math.ceil(rows / math.ceil(rows / max(self._at_once // width, 1)))
        self.size += (rows + together) * width
        with code.loop(0, rows, together) as first:
            numbers = code.interleave(lambda i: self._numbers(stream, exponential, index, first + i), together)
            for i, row in enumerate(numbers):
                self._rows.store((first + i) * width + start, row)
        return code.constant("i64", start)

    def _numbers(self, stream: int, exponential: bool, index: Vec, asset: Vec) -> Vec:
        keys = [self._job.load(Job.KEYS + i) for i in range(2 * philox.ROUNDS)]
        counter = philox.counter(self._job.load(Job.LEVEL), stream, index, asset, self._groups)
        c0, c1, c2, c3 = (word.view("i32") for word in philox.scramble(counter, keys))
        half = self._width // 2
        lower_halves = [i + k for i in range(0, half, 2) for k in (0, half)]
        a, b = c0.shuffle(c1, lower_halves), c2.shuffle(c3, lower_halves)
        a, b = (special.exponential(a), special.exponential(b)) if exponential else special.box_muller(a, b)
        numbers: Vec = a.shuffle(b, [i + k for i in range(0, half, 2) for k in (0, 1, half, half + 1)])
        return numbers


class SobolDraws:
    """Works out all of a block's numbers at its start, since the bridge makes each depend on many dimensions."""

    size = 0  # the plan sets it

    def __init__(self, code: Code, job: Memory, rows: Memory, tables: list[Memory], at_once: int) -> None:
        self._code, self._job, self._rows = code, job, rows
        self._together = at_once // sobol.RANDOMISATIONS
        self._directions, self._seeds, self._point, self._places, self._weights = tables

    def start_block(self, path: Vec) -> None:
        normals, dimensions = self._job.load(Job.NORMALS), self._job.load(Job.DIMENSIONS)
        following = (path / sobol.RANDOMISATIONS + 1).to("i32")
        change = following.intrinsic("cttz", "false").to("i64") * dimensions
        width = sobol.RANDOMISATIONS

        def word(d: Vec) -> Vec:
            x = self._point.load(d)
            self._point.store(d, x ^ self._directions.load(change + d))
            scrambled: Vec = sobol.scramble(x, self._seeds.load(d * width, width))
            return scrambled.intrinsic("bitreverse")

        def turns(start: Vec | int, stop: Vec, together: int) -> None:
            with self._code.loop(start, stop, together) as first:
                for i, z in enumerate(
                    self._code.interleave(lambda i: special.normal_quantile(word(first + i)), together)
                ):
                    entry = (first + i) * 2
                    left, right = self._places.load(entry) * width, self._places.load(entry + 1) * width
                    c, s, whole = self._weights.load(entry), self._weights.load(entry + 1), self._rows.load(left, width)
                    self._rows.store(right, s * whole - c * z)
                    self._rows.store(left, c * whole + s * z)

        grouped = normals / self._together * self._together
        turns(0, grouped, self._together)
        if self._together > 1:
            turns(grouped, normals, 1)
        with self._code.loop(normals, dimensions) as d:
            self._rows.store(self._places.load(d * 2) * width, special.exponential(word(d)))

    def draw(self, stream: int, exponential: bool, index: Vec, rows: int) -> Place:
        return (self._job.load(Job.OFFSETS + stream) + index * rows) * sobol.RANDOMISATIONS
