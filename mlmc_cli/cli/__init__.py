"""The `mlmc` command: arguments in, exit code out."""

import gc
import io
import os
import sys
from contextlib import suppress
from typing import NoReturn

from mlmc_cli.cli.signals import Interruption
from mlmc_cli.errors import ConfigError, RunError

# The exit codes.
DONE = 0
FAILED = 1
BAD_INPUT = 2
NOT_CONVERGED = 3


def main() -> NoReturn:
    # The matrices are small. One thread starts sooner, and gives the same bits on any number of cores.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(100_000)  # the imports make many objects and no garbage
    for stream in ("stdout", "stderr"):
        if getattr(sys, stream) is None:  # closed by the shell
            setattr(sys, stream, open(os.devnull, "w"))  # noqa: SIM115
    if isinstance(sys.stdout, io.TextIOWrapper):  # a name may have letters that its encoding lacks
        sys.stdout.reconfigure(errors="backslashreplace")
    interruption = Interruption()
    try:
        interruption.listen()
        code = run(sys.argv[1:], interruption)
        gc.freeze()  # nor is there any point in looking for garbage on the way out
        interruption.stop_raising()
    except BaseException:  # a library may have wrapped the KeyboardInterrupt in an exception of its own
        if interruption.happened:
            interruption.leave()
        raise
    sys.exit(code)


def run(arguments: list[str], interruption: Interruption | None = None) -> int:
    """Run a command, and return its exit code. A fault is told on standard error, without a traceback."""
    interruption = interruption or Interruption()
    try:
        from mlmc_cli.cli.commands import invoke

        code = invoke(arguments, interruption)
        sys.stdout.flush()
        return code
    except ConfigError as error:
        return _fail(str(error), BAD_INPUT, interruption)
    except RunError as error:
        return _fail(f"error: {error}", FAILED, interruption)
    except MemoryError:
        return _fail("error: Out of memory.", FAILED, interruption)
    except OSError as error:  # all that is left is standard output: a closed pipe or a full disk
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if isinstance(error, BrokenPipeError):
            return FAILED
        cause = str(error) if error.filename else f"Cannot print: {error.strerror}."
        return _fail(f"error: {cause}", FAILED, interruption)


def _fail(message: str, code: int, interruption: Interruption) -> int:
    if interruption.happened:  # and so may be the cause
        interruption.leave()
    with suppress(OSError):
        print(message, file=sys.stderr, flush=True)
    return code
