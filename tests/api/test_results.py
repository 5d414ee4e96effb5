"""What the functions return is data that can be copied and stored, and that can show itself afterwards."""

import pickle
from dataclasses import asdict, fields, replace

import pytest

import mlmc_cli


@pytest.fixture(scope="module")
def study():
    return mlmc_cli.run("example:european", quick=True, threads=1)


def test_a_result_stays_one_through_replace_and_pickle():
    result = mlmc_cli.price("example:european", eps=0.5, threads=1)
    rebuilt = mlmc_cli.Result(**{field.name: getattr(result, field.name) for field in fields(result)})
    for copy in (rebuilt, replace(result), pickle.loads(pickle.dumps(result))):
        assert isinstance(copy, mlmc_cli.Result)
        assert copy == result
        assert copy.rows() == asdict(result)["levels"]
        assert "<table>" in copy._repr_html_()
    assert repr(result).startswith("Result(value=")


def test_a_study_holds_results_that_show_themselves(study):
    copy = pickle.loads(pickle.dumps(replace(study, name="copy")))
    assert copy.rows() == study.rows()
    assert "copy: complexity" in copy._repr_html_()
    assert all(isinstance(row.result, mlmc_cli.Result) for row in copy.complexity)
    assert asdict(copy)["complexity"][0]["result"]["levels"] == study.complexity[0].result.rows()


@pytest.mark.parametrize(
    ("module", "names"),
    [
        ("results", "Result Level DateRow Study ConvergenceRow ComplexityRow Rate Typical Sweep Point Implied"),
        ("api", "SweepRows"),
    ],
)
def test_the_classes_are_where_the_pickles_of_a_release_look_for_them(module, names):
    for name in names.split():
        assert pickle.loads(f"cmlmc_cli.{module}\n{name}\n.".encode()).__name__ == name
