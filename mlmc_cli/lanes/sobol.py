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

from mlmc_cli.lanes.block import Noise

RANDOMISATIONS = 32
DIMENSIONS = 1024  # in sobol_directions.txt
MOST_DIMENSIONS = 16_384  # a block's numbers then fill 2 MB, as much as a core's cache holds
_BITS = 32
Words = NDArray[np.uint32]


@cache
def _table() -> list[str]:
    lines = Path(__file__).with_name("sobol_directions.txt").read_text(encoding="ascii").splitlines()
    return [line for line in lines if not line.startswith("#")]


@cache
def _directions(dimension: int) -> list[int]:
    """Its 32 direction numbers, bits reversed, by the recurrence of Bratley and Fox. A zero ends them."""
    if dimension == 0:
        return [1 << i for i in range(_BITS)] + [0]
    polynomial, *initial = map(int, _table()[dimension - 1].split())
    degree = len(initial)
    v = [int(f"{m:0{i + 1}b}"[::-1], 2) for i, m in enumerate(initial)]  # the ith has i + 1 bits
    lags = [k for k in range(1, degree + 1) if polynomial >> (degree - k) & 1]
    for i in range(degree, _BITS):
        new = v[i - degree] << degree
        for k in lags:
            new ^= v[i - k]
        v.append(new)
    return [*v, 0]


def directions(dimensions: int) -> Words:
    """Of shape (33, dimensions). Beyond the table they are arbitrary, which is as good as random points there."""
    length = _BITS + 1
    listed = np.array([_directions(d) for d in range(min(dimensions, DIMENSIONS))], dtype=np.uint32)
    arbitrary_bytes = hashlib.shake_128().digest(4 * length * (dimensions - len(listed)))
    further = np.frombuffer(bytearray(arbitrary_bytes), dtype="<u4").reshape(-1, length)
    further[:, _BITS] = 0
    return np.vstack([listed.reshape(-1, length), further]).T.copy()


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


class Split(NamedTuple):
    """How a dimension's number z enters: rows (left, right) become (c·left + s·z, s·left − c·z).

    `left` holds the normalised sum of a stretch of the sequence, and this rotation splits it into the normalised sums
    of its two parts, of which the first has the share c² of the entries. This is the Brownian bridge. With c = 0 and
    left = right, it just sets a row to z.
    """

    left: int
    right: int
    c: float = 0.0
    s: float = 1.0


def _bridge(start: int, stop: int, depth: int) -> Iterator[tuple[int, Split]]:
    """The splits that take the sum of the entries from `start` to `stop` apart, each with its depth."""
    if stop - start > 1:
        middle = (start + stop + 1) // 2
        share = (middle - start) / (stop - start)
        yield depth, Split(start, middle, math.sqrt(share), math.sqrt(1 - share))
        yield from _bridge(start, middle, depth + 1)
        yield from _bridge(middle, stop, depth + 1)


def _splits(noise: Noise) -> list[tuple[int, Split]]:
    """The splits that fill one asset's sequence, each with its depth: the deeper, the less it matters."""
    if noise.summed and noise.length:
        return [(0, Split(0, 0)), *_bridge(0, noise.length, 1)]
    in_a_turn = noise.length // noise.turns
    depth = in_a_turn.bit_length() - 1
    return [(depth + i // in_a_turn, Split(i, i)) for i in range(noise.length)]


def count_dimensions(noises: tuple[Noise, ...], assets: int) -> int:
    return sum(noise.length * noise.rows(assets) for noise in noises)


class _Claim(NamedTuple):
    """A split's claim to a dimension. The lowest rank gets the first, which is the most even."""

    rank: tuple[int, int]
    exponential: bool
    split: Split


class SobolPlan:
    """Gives each entry of each sequence a row, and each Sobol dimension a split.

    The best dimensions go to what matters most: the sum of a whole sequence, its first asset, then ever finer detail.

    Attributes:
        first_rows: For each stream, the row of its first entry. The rows of an entry's assets follow each other.
        dimensions: How many there are, and as many rows. The first `normals` are normal, and the rest exponential.
        places: Each dimension's `left` and `right`.
        weights: Each dimension's `c` and `s`.
        directions: Each dimension's direction numbers, in columns.
    """

    def __init__(self, noises: tuple[Noise, ...], assets: int) -> None:
        self.first_rows = [0] * (1 + max(noise.stream for noise in noises))
        claims: list[_Claim] = []
        for noise in noises:
            first_row = self.first_rows[noise.stream] = len(claims)
            rows = noise.rows(assets)
            splits = _splits(noise)
            for asset in range(rows):
                # A later asset and a later stream each count as one depth more.
                handicap = min(asset, 1) + min(noise.stream, 1)
                for depth, (left, right, c, s) in splits:
                    split = Split(first_row + left * rows + asset, first_row + right * rows + asset, c, s)
                    claims.append(_Claim((depth + handicap, asset), noise.exponential, split))
        claims.sort(key=lambda claim: claim.rank)

        # A kernel works through the normal dimensions first, and then the exponential ones.
        order = sorted(range(len(claims)), key=lambda d: claims[d].exponential)
        ordered = np.array([claims[d].split for d in order])
        self.dimensions = len(claims)
        self.normals = sum(not claim.exponential for claim in claims)
        self.places = ordered[:, :2].astype(np.int64, order="C")
        self.weights = ordered[:, 2:].astype(np.float32, order="C")
        self.directions = np.ascontiguousarray(directions(self.dimensions)[:, order])

    def seeds(self, key: int, level: int, first: int) -> Words:
        """Of shape (dimensions, randomisations). After 2³² points the sequence starts again, scrambled anew."""
        lap = (first // RANDOMISATIONS) >> _BITS
        return _seeds(key, level, lap, self.dimensions)


@lru_cache(maxsize=32)
def _seeds(key: int, level: int, lap: int, dimensions: int) -> Words:
    digest = hashlib.shake_128(f"{key} {level} {lap}".encode()).digest(4 * dimensions * RANDOMISATIONS)
    return np.frombuffer(bytearray(digest), dtype="<u4").reshape(dimensions, RANDOMISATIONS)
