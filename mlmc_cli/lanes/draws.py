"""The code that makes random numbers inside a kernel, by Philox or from Sobol points.

Both put them in the kernel's array "random", in single precision, in rows that have one number for each lane.
"""

import math
from collections.abc import Mapping

from mlmc_cli.lanes import philox, sobol, special
from mlmc_cli.lanes.emit import Memory, Vec, joined
from mlmc_cli.lanes.layout import Header, Shape


class PhiloxDraws:
    """Makes each number shortly before it is used. `philox.normals` and `philox.exponentials` are its NumPy form."""

    def __init__(self, memory: Mapping[str, Memory], shape: Shape) -> None:
        self._header = memory["header"]
        self._random = memory["random"]
        self._code = self._header.code
        self._width = shape.width
        self._most_rows_together = max(shape.draws // shape.width, 1)
        self.size = 0  # of the rows, so far

    def start_block(self, first_path: Vec) -> None:
        self._groups = (first_path >> 2) + self._code.sequence("i64", range(self._width // 4))  # of four paths

    def draw(self, stream: int, index: Vec, rows: int, *, exponential: bool) -> Vec:
        """Writes the code for one entry of a stream, and returns where its rows start.

        It makes several rows at once: one alone would leave the processor waiting on each round's multiplication.
        """
        code = self._code
        turns = math.ceil(rows / self._most_rows_together)
        together = math.ceil(rows / turns)
        start = self.size
        self.size += (rows + together) * self._width  # the last turn may reach beyond the rows
        with code.loop(0, rows, together) as first:
            made = code.interleave(lambda i: self._row(stream, index, first + i, exponential=exponential), together)
            for i, row in enumerate(made):
                self._random.store((first + i) * self._width + start, row)
        return code.constant("i64", start)

    def _row(self, stream: int, index: Vec, asset: Vec, *, exponential: bool) -> Vec:
        """One number for each lane. A counter's four words serve its four paths."""
        keys = [self._header.load(Header.KEYS + i) for i in range(2 * philox.ROUNDS)]
        counter = philox.counter(self._header.load(Header.LEVEL), stream, index, asset, self._groups)
        c0, c1, c2, c3 = (word.view("i32") for word in philox.scramble(counter, keys))
        half = self._width // 2
        lower_halves = [i + k for i in range(0, half, 2) for k in (0, half)]  # of the 64-bit words
        first_words = c0.shuffle(c1, lower_halves)
        last_words = c2.shuffle(c3, lower_halves)
        if exponential:
            first_pairs = special.exponential(first_words)
            last_pairs = special.exponential(last_words)
        else:
            first_pairs, last_pairs = special.box_muller(first_words, last_words)
        by_path = [i + k for i in range(0, half, 2) for k in (0, 1, half, half + 1)]
        row: Vec = first_pairs.shuffle(last_pairs, by_path)
        return row


class SobolDraws:
    """Works out all of a block's numbers at its start, since the bridge makes each depend on many dimensions.

    A block is one point of the sequence, under all randomisations or under the next few, one in each lane.
    See `sobol.SobolPlan`.
    """

    size = 0  # the rows' number is not in the code: the plan gives it when the kernel runs

    def __init__(self, memory: Mapping[str, Memory], shape: Shape) -> None:
        self._header = memory["header"]
        self._random = memory["random"]
        self._directions = memory["directions"]
        self._seeds = memory["seeds"]
        self._point = memory["point"]
        self._places = memory["places"]
        self._weights = memory["weights"]
        self._code = self._header.code
        self._width = shape.width
        side_by_side = 1 << int(math.log2(shape.draws))
        self._together = max(side_by_side // self._width, 1)  # dimensions

    def start_block(self, first_path: Vec) -> None:
        normals = self._header.load(Header.NORMALS)
        dimensions = self._header.load(Header.DIMENSIONS)
        # In Gray-code order, the next point differs by the direction numbers of its index's lowest set bit.
        # While the point has randomisations left, the index is 0, whose direction numbers are zeros.
        self._randomisation = first_path & (sobol.RANDOMISATIONS - 1)
        stays = self._randomisation + self._width < sobol.RANDOMISATIONS
        next_index = stays.choose(0, first_path / sobol.RANDOMISATIONS + 1).to("i32")
        self._next_directions = next_index.intrinsic("cttz", "false").to("i64") * dimensions

        grouped = normals / self._together * self._together
        self._fill_normals(0, grouped, self._together)
        if self._together > 1:
            self._fill_normals(grouped, normals, 1)
        with self._code.loop(normals, dimensions) as dimension:
            place = self._places.load(dimension * 2) * self._width
            self._random.store(place, special.exponential(self._word(dimension)))

    def draw(self, stream: int, index: Vec, rows: int, *, exponential: bool) -> Vec:
        """Where the rows of one entry of a stream start."""
        return (self._header.load(Header.OFFSETS + stream) + index * rows) * self._width

    def _word(self, dimension: Vec) -> Vec:
        """The point's coordinate under each randomisation. The stored point moves on to the next."""
        x = self._point.load(dimension)
        self._point.store(dimension, x ^ self._directions.load(self._next_directions + dimension))
        seeds = self._seeds.load(dimension * sobol.RANDOMISATIONS + self._randomisation, self._width)
        scrambled: Vec = sobol.scramble(x, seeds)
        return scrambled.intrinsic("bitreverse")

    def _fill_normals(self, start: Vec | int, stop: Vec, together: int) -> None:
        with self._code.loop(start, stop, together) as first:
            words = joined(self._code.interleave(lambda i: self._word(first + i), together))
            for i, z in enumerate(special.normal_quantile(words).pieces(self._width)):
                self._split(first + i, z)

    def _split(self, dimension: Vec, z: Vec) -> None:
        """The dimension's `sobol.Split`."""
        entry = dimension * 2
        left = self._places.load(entry) * self._width
        right = self._places.load(entry + 1) * self._width
        c = self._weights.load(entry)
        s = self._weights.load(entry + 1)
        whole = self._random.load(left, self._width)
        self._random.store(right, s * whole - c * z)
        self._random.store(left, c * whole + s * z)
