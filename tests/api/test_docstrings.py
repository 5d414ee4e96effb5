"""Each public function's docstring names its arguments, says what it returns, and has an example that holds."""

import doctest
import inspect
import re

import pytest

import mlmc_cli

FUNCTIONS = [name for name in mlmc_cli.__all__ if inspect.isfunction(getattr(mlmc_cli, name))]


@pytest.mark.parametrize("name", FUNCTIONS)
def test_the_docstring_has_every_argument(name):
    function = getattr(mlmc_cli, name)
    arguments, returns, _ = inspect.getdoc(function).partition("\nReturns:\n")
    described = ", ".join(re.findall(r"^    (\w[\w, ]*):", arguments, re.MULTILINE)).split(", ")
    assert returns
    assert sorted(described) == sorted(inspect.signature(function).parameters)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_the_example_holds(name):
    (example,) = doctest.DocTestFinder().find(getattr(mlmc_cli, name), globs={})
    outcome = doctest.DocTestRunner().run(example)
    assert outcome.attempted > 0
    assert outcome.failed == 0
