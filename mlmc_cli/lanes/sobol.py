"""Scrambled Sobol points, and the order in which their dimensions fill a program's random sequences.

Path p is point p // 32 of randomisation p % 32, so a kernel's lanes are the randomisations. Each is an Owen
scramble by the hash of Laine and Karras, with the constants in Burley, "Practical hash-based Owen scrambling" (2020).
That hash works from the lowest bit up, so points are kept with their bits reversed until they are scrambled.
"""

import hashlib
import math
from collections.abc import Iterator
from functools import cache, lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mlmc_cli.lanes import philox
from mlmc_cli.lanes.block import Noise
from mlmc_cli.lanes.functions import Array

RANDOMISATIONS = 32
DIMENSIONS = 1024  # in sobol_directions.txt
MOST_DIMENSIONS = 16_384  # a block's numbers then fill 2 MB, as much as a core's cache holds
Words = NDArray[np.uint32]


@cache
def _table() -> list[str]:
    lines = Path(__file__).with_name("sobol_directions.txt").read_text(encoding="ascii").splitlines()
    return [line for line in lines if not line.startswith("#")]


@cache
def _directions(dimension: int) -> list[int]:
    """Its 32 direction numbers, bits reversed, by the recurrence of Bratley and Fox. A zero ends them."""
    if dimension == 0:
        return [1 << i for i in range(32)] + [0]
    polynomial, *first = map(int, _table()[dimension - 1].split())
    degree = len(first)
    v = [int(f"{m:0{i + 1}b}"[::-1], 2) for i, m in enumerate(first)]
    lags = [k for k in range(1, degree + 1) if polynomial >> (degree - k) & 1]
    for i in range(degree, 32):
        new = v[i - degree] << degree
        for k in lags:
            new ^= v[i - k]
        v.append(new)
    return [*v, 0]


def directions(dimensions: int) -> Words:
    """Of shape (33, dimensions). Beyond the table they are arbitrary, which is as good as random points there."""
    listed = np.array([_directions(d) for d in range(min(dimensions, DIMENSIONS))], dtype=np.uint32).reshape(-1, 33)
    further = np.frombuffer(hashlib.shake_128().digest(4 * 33 * (dimensions - len(listed))), dtype="<u4")
    return np.vstack([listed, further.reshape(-1, 33) * (np.arange(33) < 32)]).T.copy()


def point(table: Words, index: int) -> Words:
    """A point of the sequence in Gray-code order, unscrambled and with its bits reversed."""
    index &= 0xFFFFFFFF
    gray = index ^ (index >> 1)
    result: Words = table[-1].copy()  # zeros
    for bit in range(gray.bit_length()):
        if gray >> bit & 1:
            result ^= table[bit]
    return result


def scramble(x: Any, seed: Any) -> Any:
    """On 32-bit arrays or vectors. A uniform seed makes the result exactly uniform, so the estimate is unbiased."""
    x = x + seed
    for constant in (0x6C50B47C, 0xB82F1E52, 0xC7AFE638, 0x8D22F6E6):
        x = x ^ (x * constant)
    return x


def reverse_bits(x: Words) -> Words:
    result: Words = np.bitwise_or.reduce([((x >> bit) & 1) << (31 - bit) for bit in range(32)])
    return result


class Turn(NamedTuple):
    """How a dimension's number z enters: rows (left, right) become (c·left + s·z, s·left − c·z).

    `left` holds the normalised sum of a stretch of the sequence, and the turn splits it into the sums of its two
    halves. This is the Brownian bridge. With c = 0 and left = right, the turn just sets a row.
    """

    left: int
    right: int
    c: float = 0.0
    s: float = 1.0


def _bridge(start: int, stop: int, depth: int) -> Iterator[tuple[int, Turn]]:
    if stop - start > 1:
        middle = (start + stop + 1) // 2
        share = (middle - start) / (stop - start)
        yield depth, Turn(start, middle, math.sqrt(share), math.sqrt(1 - share))
        yield from _bridge(start, middle, depth + 1)
        yield from _bridge(middle, stop, depth + 1)


def count_dimensions(noises: tuple[Noise, ...], assets: int) -> int:
    return sum(noise.length * (assets if noise.per_asset else 1) for noise in noises)


class SobolPlan:
    """Gives each entry of each sequence a row, and each Sobol dimension a turn. The best dimensions go to what
    matters most: the sum of a whole sequence, its first asset, then ever finer detail."""

    def __init__(self, noises: tuple[Noise, ...], assets: int) -> None:
        self._noises, self._assets = noises, assets
        self.offsets: dict[int, int] = {}
        ranked: list[tuple[tuple[int, ...], bool, Turn]] = []
        for noise in noises:
            offset, rows = len(ranked), assets if noise.per_asset else 1
            self.offsets[noise.stream] = offset
            turns = [(noise.length.bit_length() - 1, Turn(i, i)) for i in range(noise.length)]
            if noise.summed and turns:
                turns = [(0, Turn(0, 0)), *_bridge(0, noise.length, 1)]
            for j in range(rows):
                for depth, (left, right, c, s) in turns:
                    turn = Turn(offset + left * rows + j, offset + right * rows + j, c, s)
                    ranked.append(((depth + (j > 0) + (noise.stream > 0), j), noise.exponential, turn))
        ranked.sort(key=lambda entry: entry[0])
        # A kernel works through the normal dimensions first, and then the exponential ones.
        order = sorted(range(len(ranked)), key=lambda d: ranked[d][1])
        self.turns = [ranked[d][2] for d in order]
        self.normals = sum(not exponential for _, exponential, _ in ranked)
        self.directions = np.ascontiguousarray(directions(len(ranked))[:, order])

    def seeds(self, key: int, level: int, first: int) -> Words:
        """Of shape (dimensions, randomisations). After 2³² points the sequence starts again, scrambled anew."""
        return _seeds(key, level, first // RANDOMISATIONS >> 32, len(self.turns))

    def sequences(self, key: int, level: int, first: int, count: int) -> dict[int, Array]:
        """The NumPy form: each stream's numbers, of shape (length, rows, paths)."""
        from scipy.special import ndtri

        indices = range(first // RANDOMISATIONS, -(-(first + count) // RANDOMISATIONS))
        points = np.array([point(self.directions, i) for i in indices]).T
        words = reverse_bits(scramble(points[:, :, None], self.seeds(key, level, first)[:, None, :]))
        rows = np.zeros((len(self.turns), count))
        for d, (left, right, c, s) in enumerate(self.turns):
            word = words[d].ravel()[:count]
            z = ndtri((word + 0.5) / 2**32) if d < self.normals else philox.exponentials(word)
            rows[right], rows[left] = s * rows[left] - c * z, c * rows[left] + s * z
        shapes = {noise.stream: (noise.length, self._assets if noise.per_asset else 1) for noise in self._noises}
        return {
            stream: rows[self.offsets[stream] :][: math.prod(shape)].reshape(*shape, count)
            for stream, shape in shapes.items()
        }


@lru_cache(maxsize=32)
def _seeds(key: int, level: int, lap: int, dimensions: int) -> Words:
    digest = hashlib.shake_128(f"{key} {level} {lap}".encode()).digest(4 * dimensions * RANDOMISATIONS)
    return np.frombuffer(bytearray(digest), dtype="<u4").reshape(dimensions, RANDOMISATIONS)
