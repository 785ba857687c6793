"""Refuses at once a size that cannot fit, instead of running until the process is killed."""

from gpugrasp.backends.arrays import host_bytes
from gpugrasp.errors import InputError


def check_memory(rows: int, columns: int, itemsize: int, what: str) -> None:
    needed = rows * columns * itemsize
    if needed > 0.7 * host_bytes():
        raise InputError(
            f"the {rows} x {columns} {what} need {needed} bytes ({needed / 2**30:.1f} GiB), "
            f"which is too much of this machine's {host_bytes() / 2**30:.1f} GiB of memory"
        )


_ALWAYS_ALLOWED_ITEMS = 1 << 24  # An array of this many entries is cheap, whatever the data.
_ITEMS_PER_ENTRY = 100


def check_declared_size(items: int, entries: int, what: str) -> None:
    """Refuses a size that is far larger than the data, as a header or one wrong index can claim."""
    if items > max(_ALWAYS_ALLOWED_ITEMS, _ITEMS_PER_ENTRY * entries):
        raise InputError(
            f"there are {items} {what} but only {entries} entries, and each array over the {what} "
            f"would need {8 * items} bytes; number them without gaps"
        )
