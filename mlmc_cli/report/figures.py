"""The way to every figure, and to matplotlib.

Jupyter sets MPLBACKEND for the commands that it starts, and matplotlib refuses to load where that backend is not
installed. These figures need none.
"""

import os
import sys
from contextlib import suppress

if "matplotlib" not in sys.modules and (_backend := os.environ.pop("MPLBACKEND", "")):
    try:
        import matplotlib
    finally:
        os.environ["MPLBACKEND"] = _backend
    with suppress(ValueError):
        matplotlib.rcParams["backend"] = _backend  # for the user's own figures

from mlmc_cli.report import style
from mlmc_cli.report.compare_figure import compare_figure
from mlmc_cli.report.simulated_figure import simulated_figure
from mlmc_cli.report.strong_figure import strong_figure
from mlmc_cli.report.study_figure import study_figure
from mlmc_cli.report.sweep_figure import sweep_figure

__all__ = ["compare_figure", "simulated_figure", "strong_figure", "study_figure", "style", "sweep_figure"]
