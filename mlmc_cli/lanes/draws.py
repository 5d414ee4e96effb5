"""The random numbers inside a kernel: the compiled twins of `philox.normals` and `SobolPlan.sequences`."""

from mlmc_cli.lanes import philox, sobol, special
from mlmc_cli.lanes.emit import Code, Memory, Vec
from mlmc_cli.lanes.layout import Job


class PhiloxDraws:
    """Makes each number where it is used."""

    def __init__(self, code: Code, job: Memory, width: int) -> None:
        self._code, self._job, self._width = code, job, width

    def start_block(self, path: Vec) -> None:
        self._groups = (path >> 2) + self._code.sequence("i64", range(self._width // 4))

    def draw(self, stream: int, exponential: bool, index: Vec, asset: Vec, rows: int) -> Vec:
        keys = [self._job.load(Job.KEYS + i) for i in range(2 * philox.ROUNDS)]
        counter = philox.counter(self._job.load(Job.LEVEL), stream, index, asset, self._groups)
        c0, c1, c2, c3 = (word.view("i32") for word in philox.scramble(counter, keys))
        half = self._width // 2
        lower_halves = [i + k for i in range(0, half, 2) for k in (0, half)]
        a, b = c0.shuffle(c1, lower_halves), c2.shuffle(c3, lower_halves)
        a, b = (special.exponential(a), special.exponential(b)) if exponential else special.box_muller(a, b)
        numbers: Vec = a.shuffle(b, [i + k for i in range(0, half, 2) for k in (0, 1, half, half + 1)])
        return numbers.to("double")


class SobolDraws:
    """Works out all of a block's numbers at its start, since the bridge makes each depend on many dimensions."""

    def __init__(self, code: Code, job: Memory, tables: list[Memory]) -> None:
        self._code, self._job = code, job
        self._directions, self._seeds, self._point, self._places, self._weights, self._rows = tables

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

        with self._code.loop(0, normals) as d:
            z = special.normal_quantile(word(d))
            left, right = self._places.load(d * 2) * width, self._places.load(d * 2 + 1) * width
            c, s, whole = self._weights.load(d * 2), self._weights.load(d * 2 + 1), self._rows.load(left, width)
            self._rows.store(right, s * whole - c * z)
            self._rows.store(left, c * whole + s * z)
        with self._code.loop(normals, dimensions) as d:
            self._rows.store(self._places.load(d * 2) * width, special.exponential(word(d)))

    def draw(self, stream: int, exponential: bool, index: Vec, asset: Vec, rows: int) -> Vec:
        place = self._job.load(Job.OFFSETS + stream) + index * rows + asset
        return self._rows.load(place * sobol.RANDOMISATIONS, sobol.RANDOMISATIONS).to("double")
