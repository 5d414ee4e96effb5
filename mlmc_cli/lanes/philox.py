"""Counter-based random numbers: each is a function of the key, level, path, stream, index and asset alone.

The generator is Philox4x32 (Salmon, Moraes, Dror and Shaw, "Parallel random numbers: as easy as 1, 2, 3", 2011) with
seven rounds, the fewest with which they found it to pass BigCrush. One counter serves four neighbouring paths, so
that no word is wasted whatever the number of assets.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mlmc_cli.lanes.functions import Array

ROUNDS = 7
_LOW = 0xFFFFFFFF
_MULTIPLIERS = (0xD2511F53, 0xCD9E8D57)
_KEY_STEPS = (0x9E3779B9, 0xBB67AE85)


@lru_cache(maxsize=8)
def round_keys(key: int) -> list[int]:
    """Two words for each round, from a 64-bit key."""
    keys = []
    for i in range(ROUNDS):
        keys.append((key + i * _KEY_STEPS[0]) & _LOW)
        keys.append(((key >> 32) + i * _KEY_STEPS[1]) & _LOW)
    return keys


def counter(level: Any, stream: int, index: Any, asset: Any, group: Any) -> tuple[Any, ...]:
    """The counter of the four paths from 4·group. The group has 56 bits."""
    return group, (group >> 32) | (level << 24), index, asset | (stream << 24)


def scramble(words: Sequence[Any], keys: Sequence[Any]) -> tuple[Any, ...]:
    """Philox on arrays or on vectors. Each word is the lower half of a 64-bit integer, whose upper half is ignored."""
    c0, c1, c2, c3 = words
    for i in range(0, len(keys), 2):
        p0 = (c0 & _LOW) * _MULTIPLIERS[0]
        p1 = (c2 & _LOW) * _MULTIPLIERS[1]
        c0, c1, c2, c3 = (p1 >> 32) ^ c1 ^ keys[i], p1, (p0 >> 32) ^ c3 ^ keys[i + 1], p0
    return c0, c1, c2, c3


def words(key: int, level: int, stream: int, index: int, assets: int, first: int, count: int) -> NDArray[np.uint32]:
    """One word for each asset and path. The count is rounded up to a multiple of four."""
    groups = np.arange(first // 4, (first + count + 3) // 4, dtype=np.uint64)
    rows = np.arange(assets, dtype=np.uint64)[:, None]
    result = scramble(counter(level, stream, index, rows, groups), round_keys(key))
    return np.stack(result, axis=-1).astype(np.uint32).reshape(assets, -1)


def exponentials(words: NDArray[np.uint32]) -> Array:
    """−log U, where U is the midpoint of the cell that a word's upper 31 bits name, in single precision."""
    uniform = (words >> 1).astype(np.float32) * np.float32(2.0**-31) + np.float32(2.0**-32)
    return -np.log(uniform.astype(np.float64))


def normals(words: NDArray[np.uint32]) -> Array:
    """Box–Muller. Of a counter's four words, the first two give radii and the last two angles."""
    radial, angular = np.split(words.reshape(len(words), -1, 4), 2, axis=-1)
    radius = np.sqrt(2 * exponentials(radial)) * (1.0 - 2.0 * (radial & 1))
    angle = angular.astype(np.int32) * (np.pi / 2**32)
    return np.concatenate([radius * np.cos(angle), radius * np.sin(angle)], axis=-1).reshape(len(words), -1)
