"""Multilevel Monte Carlo with the Milstein scheme.

The names in `__all__` are the public interface, and docs/python.md describes them. Every submodule is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from mlmc_cli._version import __version__
from mlmc_cli.errors import ConfigError, RunError

if TYPE_CHECKING:
    from mlmc_cli.api.compare import compare
    from mlmc_cli.api.estimate import estimate
    from mlmc_cli.api.explain import explain
    from mlmc_cli.api.price import price
    from mlmc_cli.api.run import run
    from mlmc_cli.api.simulate import simulate
    from mlmc_cli.api.strong import strong
    from mlmc_cli.api.study import study
    from mlmc_cli.api.sweep import sweep
    from mlmc_cli.results import Result

__all__ = [
    "ConfigError",
    "Result",
    "RunError",
    "__version__",
    "compare",
    "estimate",
    "explain",
    "price",
    "run",
    "simulate",
    "strong",
    "study",
    "sweep",
]


def __getattr__(name: str) -> Any:
    """Loads NumPy and the rest on first use, so that `mlmc --help` answers at once.

    Each function lives in the file of its name in `api/`.
    """
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    home = "results" if name == "Result" else f"api.{name}"
    return getattr(import_module(f"{__name__}.{home}"), name)


def __dir__() -> list[str]:
    return __all__
