"""The `mlmc` command: arguments in, exit code out."""

import os
import signal
import sys
from contextlib import suppress
from typing import NoReturn

from mlmc_cli.errors import ConfigError, RunError

DONE, FAILED, BAD_INPUT, NOT_CONVERGED, INTERRUPTED = 0, 1, 2, 3, 130


def main() -> NoReturn:
    # The matrices are small. One thread starts sooner, and gives the same bits on any number of cores.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, _interrupt)
    code = _run(sys.argv[1:])
    if code == INTERRUPTED:  # a normal exit would wait for the kernels that are still running
        with suppress(OSError):
            sys.stdout.flush()
        os._exit(code)
    sys.exit(code)


def _interrupt(*_: object) -> None:
    for number in (signal.SIGINT, signal.SIGTERM):  # a second signal must not cut the saving of the checkpoint short
        signal.signal(number, signal.SIG_IGN)
    raise KeyboardInterrupt


def _run(arguments: list[str]) -> int:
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
        return FAILED if isinstance(error, BrokenPipeError) else _fail(f"error: {error}", FAILED)
    except KeyboardInterrupt:
        return _fail("Interrupted.", INTERRUPTED)


def _fail(message: str, code: int) -> int:
    print(message, file=sys.stderr, flush=True)
    return code
