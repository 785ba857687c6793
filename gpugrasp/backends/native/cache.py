"""Where compiled code is kept. Whoever can write there can run code as the user."""

import atexit
import functools
import os
import shutil
import stat
import sys
import tempfile
from pathlib import Path

from gpugrasp.errors import warn_once


def cache_directory() -> Path:
    """The user's own cache, or a folder for this process alone if there is none to trust."""
    chosen = os.environ.get("GPUGRASP_CACHE")
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    if not chosen and not Path(home).is_absolute():  # There is no home folder.
        return private_directory()
    folder = Path(os.path.realpath(chosen or Path(home, "gpugrasp")))
    if unsafe := open_to_others(folder):
        warn_once(
            f"the cache {folder} is not used, since another user owns {unsafe} or may write to it; "
            "set GPUGRASP_CACHE to a folder of your own"
        )
        return private_directory()
    return folder


def open_to_others(path: Path) -> Path | None:
    """The first of `path` and its folders through which another user could replace its content."""
    if sys.platform == "win32":
        return None
    for each in (path, *path.parents):
        try:
            status = each.lstat()
        except OSError:  # What does not exist yet will be made with safe permissions.
            continue
        above = each != path
        shared = status.st_mode & stat.S_IWOTH or (
            status.st_mode & stat.S_IWGRP and not _is_own_group(status.st_gid)
        )
        # In a sticky folder such as /tmp, only its owner may rename an entry.
        guarded = above and status.st_mode & stat.S_ISVTX
        if status.st_uid not in (os.geteuid(), 0 if above else None) or (shared and not guarded):
            return each
    return None


def _is_own_group(number: int) -> bool:
    """Many systems give each user a group of their own, and let that group write."""
    import grp
    import pwd

    try:
        group, user = grp.getgrgid(number), pwd.getpwuid(os.geteuid())
    except KeyError:
        return False
    return group.gr_name == user.pw_name and number == user.pw_gid != 0 and not group.gr_mem


def make_folder(folder: Path) -> None:
    """With its parents, and writable by the user alone whatever the umask is."""
    for each in reversed([folder, *folder.parents]):
        if not each.is_dir():
            each.mkdir(0o755, exist_ok=True)


def guard_cupy_cache() -> None:
    """CuPy loads GPU code from a cache of its own, and checks nothing."""
    chosen = os.environ.get("CUPY_CACHE_DIR")
    folder = Path(chosen or os.path.expanduser("~/.cupy/kernel_cache"))  # noqa: PTH111
    if not (chosen or folder.is_absolute()) or open_to_others(folder.resolve()):
        warn_once(f"CuPy's cache {folder} is not yours alone, so GPU code is compiled for each run")
        os.environ["CUPY_CACHE_IN_MEMORY"] = "1"


@functools.cache
def private_directory() -> Path:
    folder = tempfile.mkdtemp(prefix="gpugrasp-")
    owner = os.getpid()

    @atexit.register
    def remove() -> None:
        if os.getpid() == owner:  # and not a forked child
            shutil.rmtree(folder, ignore_errors=True)

    return Path(folder).resolve()
