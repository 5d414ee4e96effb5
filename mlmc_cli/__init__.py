"""Multilevel Monte Carlo with the Milstein scheme.

The names in `__all__` are the public interface, and docs/python.md describes them. Every submodule is private.
"""

from typing import TYPE_CHECKING, Any

from mlmc_cli._version import __version__
from mlmc_cli.errors import ConfigError, RunError

if TYPE_CHECKING:
    from mlmc_cli.api import Result, estimate, price, run, study, sweep

__all__ = ["ConfigError", "Result", "RunError", "__version__", "estimate", "price", "run", "study", "sweep"]


def __getattr__(name: str) -> Any:
    """Loads NumPy and the rest on first use, so that `mlmc --help` answers at once."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from mlmc_cli import api

    return getattr(api, name)


def __dir__() -> list[str]:
    return __all__
