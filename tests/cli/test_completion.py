"""Shell completion, as click documents it."""

import pytest

from mlmc_cli import cli


@pytest.mark.parametrize("shell", ["zsh", "fish"])
def test_a_shell_gets_its_script(shell, monkeypatch, capfd):
    monkeypatch.setenv("_MLMC_COMPLETE", f"{shell}_source")
    assert completed(capfd).count(f"_MLMC_COMPLETE={shell}_complete") == 1


def completed(capfd):
    assert cli.run([]) == 0
    return capfd.readouterr().out


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        ("mlmc pri", "plain,price"),
        ("mlmc price call.yaml --tra", "plain,--trades"),
        ("mlmc price cal", "file,cal"),
        ("mlmc check --run", "plain,--runs"),
        ("mlmc price example:look", "plain,example:lookback"),
        ("mlmc example look", "plain,lookback"),
        ("mlmc sweep call.yaml --over option.stri", "plain,option.strike"),
    ],
)
def test_a_word_is_completed(words, expected, monkeypatch, capfd):
    monkeypatch.setenv("_MLMC_COMPLETE", "bash_complete")
    monkeypatch.setenv("COMP_WORDS", words)
    monkeypatch.setenv("COMP_CWORD", str(words.count(" ")))
    assert completed(capfd).split() == [expected]
