"""The `gpugrasp` command. Every failure that a user can cause ends here, as one line."""

import logging
import os
import sys

import typer

from gpugrasp.cli.commands import app
from gpugrasp.cli.exits import BAD_INPUT, INTERRUPTED, NO_BACKEND, complain, printable
from gpugrasp.errors import BackendError, InputError


class _Plain(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        return "warning: " * (record.levelno >= logging.WARNING) + printable(record.getMessage())


def run(arguments: list[str]) -> int:
    """Returns the exit code."""
    log = logging.getLogger("gpugrasp")
    handler = logging.StreamHandler()
    handler.setFormatter(_Plain())
    # How a table was read is worth a line. The progress bar shows the other news.
    handler.addFilter(lambda record: record.name != "gpugrasp.compile")
    reading = logging.getLogger("gpugrasp.read")
    reading.setLevel(logging.INFO)
    log.addHandler(handler)
    try:
        command = typer.main.get_command(app)
        code = command.main(arguments or ["--help"], "gpugrasp", standalone_mode=False)
        sys.stdout.flush()
        return int(code or 0)
    except InputError as error:
        return complain(error, BAD_INPUT)
    except BackendError as error:
        return complain(error, NO_BACKEND)
    except MemoryError as error:
        return complain(f"out of memory: {error}", BAD_INPUT)
    except (KeyboardInterrupt, typer.Abort):
        return INTERRUPTED
    except OSError as error:  # of standard output; files report their own
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return complain(error.strerror or error, BAD_INPUT)
    except Exception as error:
        if not hasattr(error, "format_message"):  # Typer does not export its usage errors
            raise
        return complain(error.format_message(), BAD_INPUT)
    finally:
        log.removeHandler(handler)
        reading.setLevel(logging.NOTSET)


def main() -> None:
    if hasattr(sys.stdout, "reconfigure"):  # a label must not fail on a narrow terminal encoding
        sys.stdout.reconfigure(errors="backslashreplace")
    # Nothing here multiplies matrices for long, and idle BLAS threads spin on the kernels' cores.
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "4")
    sys.exit(run(sys.argv[1:]))
