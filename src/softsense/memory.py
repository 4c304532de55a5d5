"""How much more memory this process may take."""

import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import psutil

# A control group's folder, limit, use, and the part of that use that is a cache: in version 2, then 1.
_GROUP_FILES = (
    ("", "memory.max", "memory.current", "inactive_file"),
    ("memory", "memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file"),
)


def bytes_at_hand() -> int:
    """The least that the machine, a container and `ulimit` leave."""
    free = psutil.virtual_memory().available
    # macOS makes swap as it goes, and has no such limits. Elsewhere it is slow, but it does hold a table.
    if sys.platform == "darwin":
        free = psutil.virtual_memory().total
    left = [free + psutil.swap_memory().free]
    if sys.platform == "linux":
        process = psutil.Process()
        used = process.memory_info()
        for kind, taken in ((psutil.RLIMIT_AS, used.vms), (psutil.RLIMIT_DATA, used.data)):
            if (limit := process.rlimit(kind)[0]) != psutil.RLIM_INFINITY:
                left.append(limit - taken)
        with suppress(OSError):
            left += left_in_groups(
                os.fsdecode(Path("/proc/self/cgroup").read_bytes()), Path("/sys/fs/cgroup")
            )
    return max(int(min(left)), 0)


def left_in_groups(membership: str, root: Path) -> Iterator[int]:
    """Under the process's own control groups and those around them. The kernel gives up its cache first."""
    for line in membership.splitlines():
        group = Path(line.split(":", 2)[-1].lstrip("/"))
        for around in (group, *group.parents):
            for top, limit, use, cache in _GROUP_FILES:
                folder = root / top / around
                with suppress(OSError, ValueError):  # There is no such group, or its limit is "max".
                    left = int((folder / limit).read_bytes()) - int((folder / use).read_bytes())
                    counts = dict(map(str.split, (folder / "memory.stat").read_text("ascii").splitlines()))
                    yield left + int(counts.get(cache, 0))
