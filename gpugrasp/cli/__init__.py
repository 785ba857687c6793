"""The `gpugrasp` command. Every failure that a user can cause ends here, as one line."""

import gc
import logging
import os
import sys

import typer

from gpugrasp.cli import commands, shortcut
from gpugrasp.cli.exits import INTERRUPTED, NO_BACKEND, printable, report_error
from gpugrasp.errors import BackendError, InputError


class _PlainFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        return "warning: " * (record.levelno >= logging.WARNING) + printable(record.getMessage())


def run(arguments: list[str]) -> int:
    """Runs a command line, and returns its exit code."""
    log = logging.getLogger("gpugrasp")
    handler = logging.StreamHandler()
    handler.setFormatter(_PlainFormatter())
    # The log says how a table was read. What is being compiled shows in the progress bar instead.
    handler.addFilter(lambda record: record.name != "gpugrasp.compile")
    reading = logging.getLogger("gpugrasp.read")
    reading.setLevel(logging.INFO)
    log.addHandler(handler)
    try:
        if parsed := shortcut.solve_arguments(arguments):
            code = commands.solve(**parsed)
        else:
            code = typer.main.get_command(commands.app).main(
                arguments or ["--help"], "gpugrasp", standalone_mode=False
            )
        sys.stdout.flush()
        return int(code or 0)
    except InputError as error:
        return report_error(error)
    except BackendError as error:
        return report_error(error, NO_BACKEND)
    except MemoryError as error:
        return report_error(f"out of memory: {error}")
    except (KeyboardInterrupt, typer.Abort):
        return INTERRUPTED
    except OSError as error:  # This comes from standard output, since files report their own.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        # Like Typer, this says nothing if the reader of a pipe has left, as `head` does.
        return 1 if isinstance(error, BrokenPipeError) else report_error(error.strerror or error)
    except Exception as error:
        if not hasattr(error, "format_message"):  # Typer does not export its usage errors.
            raise
        return report_error(error.format_message())
    finally:
        log.removeHandler(handler)
        reading.setLevel(logging.NOTSET)


def main() -> None:
    if hasattr(sys.stdout, "reconfigure"):  # The terminal's encoding may lack a label's letters.
        sys.stdout.reconfigure(errors="backslashreplace")
    # Nothing here multiplies matrices for long, and idle BLAS threads spin on the kernels' cores.
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "4")
    # Imports make many objects and no garbage, so collecting as often as usual would slow the
    # start. Collecting at the exit is of no use either.
    gc.set_threshold(100_000)
    code = run(sys.argv[1:])
    gc.freeze()
    sys.exit(code)
