"""How much more memory this process may take."""

import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath
from typing import NamedTuple

import psutil


class Room(NamedTuple):
    bytes: int
    set_by: str  # in words that follow "under"


def memory_room(root: Path = Path("/")) -> Room:
    """The tightest of the machine's free memory, the process's limits and its cgroups'."""
    used = psutil.Process().memory_info()
    swap = psutil.swap_memory().free
    rooms = [Room(psutil.virtual_memory().available + swap, "the machine's free memory")]
    if sys.platform == "linux":  # elsewhere these limits are absent or not enforced
        import resource

        for kind, taken, flag in (
            (resource.RLIMIT_AS, used.vms, "-v"),
            (resource.RLIMIT_DATA, used.data, "-d"),
        ):
            if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
                rooms.append(Room(limit - taken, f"this process's limit (ulimit {flag})"))
    for limit in _cgroup_limits(root):
        rooms.append(Room(limit + swap - used.rss, "the limit of its container or job (cgroup)"))
    tightest = min(rooms)
    return tightest._replace(bytes=max(tightest.bytes, 0))


def _cgroup_limits(root: Path) -> Iterator[int]:
    """Of this process's group and of every group above it, in either version of cgroups."""
    try:
        lines = (root / "proc/self/cgroup").read_text().splitlines()
    except OSError:
        return
    for line in lines:
        _, controllers, group = line.split(":", 2)
        if controllers == "":
            mount, name = root / "sys/fs/cgroup", "memory.max"
        elif "memory" in controllers.split(","):
            mount, name = root / "sys/fs/cgroup/memory", "memory.limit_in_bytes"
        else:
            continue
        own = PurePosixPath(group.lstrip("/"))
        for folder in (own, *own.parents):
            with suppress(OSError, ValueError):  # no such file, or "max"
                yield int((mount / folder / name).read_text())
