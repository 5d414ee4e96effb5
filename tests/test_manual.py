"""The manual's commands run, its configs load, and what it links to or names is there."""

import inspect
import re
import shlex
import shutil
from pathlib import Path

import pytest
import yaml
from cases import assert_price, black, config, market, option
from commands import mlmc, without_figures

import mlmc_cli
from benchmarks.manual import PAGES, PRINTED, ROOT, commands_in, excerpt, save_files
from mlmc_cli.cli.commands import COMMANDS as COMMAND_NAMES
from mlmc_cli.config import load
from mlmc_cli.experiments.sampling import sampler_for
from mlmc_cli.models import MODELS

FENCED = re.compile(r"(?ms)^```(\w*)\n(.*?)^```")
QUICKER = {  # flags to add. Of two errors the looser counts, and of a repeated flag the last
    "run": "--quick",
    "compare": "--quick",
    "price": "--rel-eps 0.02",
    "sweep": "--rel-eps 0.02",
    "simulate": "--eps 0.05",
    "check": "--runs 2",
    "strong": "--samples 32 --set convergence.levels=3",
}
TESTED_ELSEWHERE = {"contracts.md", "dates.md", "market-data.md"}  # their configs, in tests of their topics


def blocks(page, language):
    return [text for kind, text in FENCED.findall(PAGES[page].read_text(encoding="utf-8")) if kind == language]


def prose(path):
    return FENCED.sub("", path.read_text(encoding="utf-8"))


def commands_of(page):
    """Those for a cluster are left to tests/execution/, which starts one."""
    return [command for command in commands_in("".join(blocks(page, "sh"))) if "--scheduler" not in command]


def anchors(path):
    headings = re.findall(r"(?m)^#+ (.*)", prose(path))
    return {re.sub(r"[^\w -]|[²³]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links():
    """Each as its page, the file that it points at, and the anchor there."""
    for name, page in PAGES.items():
        for target, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", prose(page)):
            yield name, (page.parent / target).resolve() if target else page.resolve(), anchor


COMMANDS = {page: commands for page in PAGES if (commands := commands_of(page))}
CONFIGS = {
    f"{page}-{number}": text
    for page in PAGES
    if page not in TESTED_ELSEWHERE
    for number, text in enumerate(blocks(page, "yaml"), 1)
}


def test_the_search_finds_the_commands_configs_and_links():
    assert "mlmc example barrier > barrier.yaml" in [line.split("  #")[0].strip() for line in COMMANDS["README.md"]]
    assert {"README.md-1", "systems.md-1"} <= set(CONFIGS)
    assert PRINTED.search(PAGES["books.md"].read_text(encoding="utf-8"))
    assert ("README.md", PAGES["error.md"].resolve(), "limits") in links()


@pytest.mark.usefixtures("in_a_folder")
@pytest.mark.parametrize("page", COMMANDS)
def test_the_commands_of_a_page_run_in_their_order(page, monkeypatch):
    without_figures(monkeypatch)
    for folder in ("configs", "."):  # as in a clone, and as after `mlmc example NAME > NAME.yaml`
        shutil.copytree(ROOT / "configs", folder, dirs_exist_ok=True)
    text = PAGES[page].read_text(encoding="utf-8")
    save_files(text, Path())
    printed = ""
    for line in COMMANDS[page]:
        words = shlex.split(line, comments=True)[1:]
        end = next((i for i, word in enumerate(words) if word in (">", "|")), len(words))
        outcome = mlmc(*words[:end], *QUICKER.get(words[0], "").split())
        assert outcome.code == 0, f"{line}\n{outcome.err}"
        assert outcome.out, line
        if words[end : end + 1] == [">"]:
            Path(words[end + 1]).write_text(outcome.out, encoding="utf-8")
        printed += outcome.out + "\n"
    assert [place["mark"] for place in PRINTED.finditer(text) if not excerpt(place["pattern"], printed)] == []


@pytest.mark.usefixtures("in_a_folder")
def test_the_readme_shows_the_price_of_its_config():
    """Within the errors, since another processor or build may draw other paths."""
    save_files(PAGES["README.md"].read_text(encoding="utf-8"), Path())
    _, shown, _, error = blocks("README.md", "text")[0].split()
    result = mlmc_cli.price("call.yaml", threads=1)
    assert float(shown) == pytest.approx(result.value, abs=5 * result.rmse)
    assert float(error) == pytest.approx(result.rmse, rel=0.3)


@pytest.mark.parametrize("command", COMMAND_NAMES)
def test_the_reference_names_each_command_with_its_flags(command):
    text = prose(PAGES["commands.md"])
    flags = set(re.findall(r"(?m)^  (--[\w-]+)", mlmc(command, "--help").out))
    assert f"`mlmc {command}" in text
    assert [flag for flag in flags if not re.search(f"`{flag}[` ]", text)] == []


def test_the_reference_names_each_public_name_and_argument():
    text = prose(PAGES["python.md"])
    functions = filter(inspect.isfunction, (getattr(mlmc_cli, name) for name in mlmc_cli.__all__))
    arguments = {name for function in functions for name in inspect.signature(function).parameters}
    assert [name for name in {*mlmc_cli.__all__, *arguments} if f"`{name}`" not in text] == []


@pytest.mark.parametrize("name", CONFIGS)
def test_a_config_in_the_manual_is_priced_without_a_warning(name, tmp_path):
    path = tmp_path / "example.yaml"
    path.write_text(CONFIGS[name], encoding="utf-8")
    if "option" in yaml.safe_load(CONFIGS[name]):
        result = mlmc_cli.price(path, rel_eps=0.02, threads=1)
    else:
        result = mlmc_cli.simulate(path, eps=0.05, threads=1)
    assert result.converged
    assert not result.warnings


@pytest.mark.parametrize("path", sorted(ROOT.glob("configs/*.yaml")), ids=lambda path: path.stem)
def test_a_bundled_config_stands_alone_and_gives_no_warning(path):
    """`mlmc example` prints one file, so it can have no CSV file beside it."""
    mapping = yaml.safe_load(path.read_text(encoding="utf-8"))
    loaded = load(mapping, observing="option" not in mapping)
    assert [*loaded.warnings, *sampler_for(loaded).warnings] == []


def test_the_model_in_the_architecture_page_works(monkeypatch):
    names = {"__name__": __name__}
    for block in blocks("architecture.md", "python"):
        if "class Displaced" in block:
            exec(block, names)
    monkeypatch.setitem(MODELS, "displaced", names["Displaced"])
    call = config(market("displaced", rate=0, sigma=0.2, shift=50), option("european", strike=110))
    assert_price(call, black(150, 160, 0.2**2), 0.05)


def test_links_between_pages_resolve():
    pages = [link for link in links() if link[1].suffix == ".md"]
    assert [(page, path.name) for page, path, _ in pages if not path.exists()] == []
    assert [(page, path.name, anchor) for page, path, anchor in pages if anchor and anchor not in anchors(path)] == []


def test_linked_figures_and_files_exist():
    """`make figures` draws those in results/."""
    assert [(page, str(path)) for page, path, _ in links() if path.suffix != ".md" and not path.exists()] == []


def test_the_readme_links_to_every_page():
    assert set(PAGES) - {path.name for page, path, _ in links() if page == "README.md"} == {"README.md"}


def test_the_source_files_that_the_manual_names_exist():
    named = {(name, file) for name, page in PAGES.items() for file in re.findall(r"`(\w+/[\w/]+\.py)`", prose(page))}
    assert named
    assert [entry for entry in named if not any((top / entry[1]).exists() for top in (ROOT, ROOT / "mlmc_cli"))] == []
