"""The exit codes, and the line on standard error that explains one."""

import sys

SOLVED = 0
INFEASIBLE = 1
BAD_INPUT = 2
NO_BACKEND = 3
INTERRUPTED = 130


def printable(text: object) -> str:
    """Escapes control characters, so that a name or a label cannot control the terminal."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in str(text))


def report_error(message: object, code: int = BAD_INPUT) -> int:
    print(f"error: {printable(' '.join(str(message).splitlines()))}", file=sys.stderr)
    return code
