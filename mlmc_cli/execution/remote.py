"""What a Dask worker runs. Other builds call `work` to learn which one this is, so its name and arguments stay."""

import pickle
import sys
from functools import lru_cache
from typing import Any

from mlmc_cli._build import build_digest
from mlmc_cli._version import __version__


def identity() -> str:
    return f"mlmc-cli {__version__} (build {build_digest()}) on Python {sys.version_info[0]}.{sys.version_info[1]}"


@lru_cache(maxsize=8)
def _unpickled(pickled: bytes) -> Any:
    """Once on each worker, so that the sampler keeps its kernels."""
    return pickle.loads(pickled)


def work(caller: str, pickled: bytes, chunks: list[Any]) -> list[Any] | str:
    """Each chunk's tally; or, to a caller that runs other code, this worker's identity."""
    if caller != identity():
        return identity()
    return [_unpickled(pickled).sample(*chunk) for chunk in chunks]


def job(caller: str, pickled: bytes, chunks: list[Any]) -> list[Any] | str:
    """As `work`, for a function that is called once and has no chunks."""
    if caller != identity():
        return identity()
    return [pickle.loads(pickled)()]
