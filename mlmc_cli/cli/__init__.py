"""The `mlmc` command: arguments in, exit code out."""

import gc
import io
import os
import sys
from contextlib import suppress
from typing import NoReturn

from mlmc_cli.cli.signals import interruption
from mlmc_cli.errors import ConfigError, RunError

DONE, FAILED, BAD_INPUT, NOT_CONVERGED = 0, 1, 2, 3


def main() -> NoReturn:
    # The matrices are small. One thread starts sooner, and gives the same bits on any number of cores.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(100_000)  # the imports make many objects and no garbage
    for stream in ("stdout", "stderr"):
        if getattr(sys, stream) is None:  # closed by the shell
            setattr(sys, stream, open(os.devnull, "w"))  # noqa: SIM115
    if isinstance(sys.stdout, io.TextIOWrapper):  # a name may have letters that its encoding lacks
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        interruption.listen()
        code = run(sys.argv[1:])
        gc.freeze()  # nor is there any point in looking for garbage on the way out
        interruption.stop_raising()
    except BaseException:  # a library may have wrapped the KeyboardInterrupt in an exception of its own
        if interruption.happened:
            interruption.leave()
        raise
    sys.exit(code)


def run(arguments: list[str]) -> int:
    try:
        from mlmc_cli.cli.commands import invoke

        code = invoke(arguments)
        sys.stdout.flush()
        return code
    except ConfigError as error:
        return _fail(str(error), BAD_INPUT)
    except RunError as error:
        return _fail(f"error: {error}", FAILED)
    except MemoryError:
        return _fail("error: Out of memory.", FAILED)
    except OSError as error:  # all that is left is standard output: a closed pipe or a full disk
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if isinstance(error, BrokenPipeError):
            return FAILED
        return _fail(f"error: {error}" if error.filename else f"error: Cannot print: {error.strerror}.", FAILED)


def _fail(message: str, code: int) -> int:
    if interruption.happened:  # and so may be the cause
        interruption.leave()
    with suppress(OSError):
        print(message, file=sys.stderr, flush=True)
    return code
