"""The work of `mlmc explain`."""

from pathlib import Path

from mlmc_cli.cli import DONE
from mlmc_cli.cli.invocation import Invocation
from mlmc_cli.config import load
from mlmc_cli.experiments.explain import explain_config
from mlmc_cli.report.explanation import explanation_page
from mlmc_cli.report.text import json_text, plain


def explain(invocation: Invocation, path: Path, *, as_json: bool) -> int:
    explanation = explain_config(load(path, invocation.overrides))
    invocation.terminal.show(json_text(explanation.as_dict()) if as_json else plain(explanation_page(explanation)))
    invocation.terminal.warn_all(explanation.warnings)  # last, where a long list of dates does not push them away
    return DONE
