"""Refuses at once a size that cannot fit, instead of running until the process is killed."""

from gpugrasp.backends.arrays import host_bytes
from gpugrasp.errors import InputError


def check_room(rows: int, columns: int, itemsize: int, what: str) -> None:
    """Refuses at once what would otherwise end with the process killed."""
    needed = rows * columns * itemsize
    if needed > 0.7 * host_bytes():
        raise InputError(
            f"the {rows} x {columns} {what} need {needed} bytes ({needed / 2**30:.1f} GiB), "
            f"which is too much of this machine's {host_bytes() / 2**30:.1f} GiB of memory"
        )


_FREE_ITEMS = 1 << 24  # a solution of so many entries takes an instant, whatever the data
_ITEMS_PER_ENTRY = 100


def check_claim(items: int, entries: int, what: str) -> None:
    """A header or one stray index can claim a size that the data does nothing to fill."""
    if items > max(_FREE_ITEMS, _ITEMS_PER_ENTRY * entries):
        raise InputError(
            f"there are {items} {what} but only {entries} entries, and each array over the {what} "
            f"would need {8 * items} bytes; number them without gaps"
        )
