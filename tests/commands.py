"""Ways to give a command: in this process, which is quick, or in one of its own, which can be sent a signal."""

import contextlib
import io
import json
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

from mlmc_cli import cli

PATIENCE = 120  # seconds, after which a test is taken to hang
RESULT_FILES = {"convergence.csv", "complexity.csv", "samples.csv", "figure.png", "figure.pdf", "summary.json"}
CALL = """\
sde: {model: gbm, rate: 0.05, sigma: [0.2, 0.3]}
basket: {spot: 100, correlation: 0.25}
option: {type: european, strike: 100, maturity: 1}
mlmc: {eps: [0.05, 0.2]}
convergence: {levels: 4, samples: 20000}
"""


class Outcome(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def json(self):
        """As a strict parser reads it, and without the time, which differs from run to run."""

        def refuse(constant):
            raise AssertionError(f"{constant} is not JSON")

        return json.loads(
            self.out, parse_constant=refuse, object_hook=lambda x: x | ({"seconds": 0} if "seconds" in x else {})
        )


def write_config(folder, name="call", text=CALL):
    path = Path(folder) / f"{name}.yaml"
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)
    return path


def mlmc(*arguments):
    with contextlib.redirect_stdout(io.StringIO()) as out, contextlib.redirect_stderr(io.StringIO()) as err:
        code = cli.run([str(argument) for argument in arguments])
    return Outcome(code, out.getvalue(), err.getvalue())


@contextlib.contextmanager
def running(*command, **options):
    """A Python process that does not outlive the block."""
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True} | options
    with subprocess.Popen([sys.executable, *map(str, command)], **options) as process:
        try:
            yield process
        finally:
            process.kill()


def started(*arguments, prelude="", **options):
    """The command in a process of its own, after the Python code in `prelude`."""
    return running("-c", f"{prelude}\nfrom mlmc_cli.cli import main\nmain()", *arguments, **options)


def finish(process):
    out, err = process.communicate(timeout=PATIENCE)
    return Outcome(process.returncode, out, err)


def separately(*arguments, **options):
    with started(*arguments, **options) as process:
        return finish(process)


def wait_for(condition):
    deadline = time.monotonic() + PATIENCE
    while not (value := condition()):
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.01)
    return value


def contents(folder):
    """Every file under the folder, hidden ones too."""
    return {str(path.relative_to(folder)): path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


def without_figures(monkeypatch):
    """Drawing takes a second, and has tests of its own."""
    monkeypatch.setattr("mlmc_cli.report.style.render", lambda draw, *names: dict.fromkeys(names, b"figure"))
