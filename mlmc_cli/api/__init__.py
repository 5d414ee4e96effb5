"""The Python functions, each in the file of its name. They check their arguments and hand them to the experiments."""

from mlmc_cli.results import SweepRows

__all__ = ["SweepRows"]  # the pickles of release 0.2.0 look for it here
