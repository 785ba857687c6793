"""Exit codes, and the line that explains one."""

import sys

SOLVED = 0
INFEASIBLE = 1
BAD_INPUT = 2
NO_BACKEND = 3
INTERRUPTED = 130


def printable(text: object) -> str:
    """Control characters in a name or a label must not reach the terminal."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in str(text))


def complain(message: object, code: int) -> int:
    print(f"error: {printable(' '.join(str(message).splitlines()))}", file=sys.stderr)
    return code
