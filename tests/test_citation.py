"""The citation names the release that it comes with."""

from pathlib import Path

import yaml

import mlmc_cli


def test_the_citation_has_this_version():
    citation = yaml.safe_load((Path(__file__).parents[1] / "CITATION.cff").read_text(encoding="utf-8"))
    assert citation["version"] == mlmc_cli.__version__
