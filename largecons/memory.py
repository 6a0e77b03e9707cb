"""How much memory a dense solve may take: what the machine has free, within this process's own limits."""

import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

# Any machine that runs Python has this much, so smaller needs are not worth reading a file for.
_ALWAYS_FREE = 2**27


def fits_in_memory(needed: int) -> bool:
    return needed <= _ALWAYS_FREE or needed <= available_bytes()


def available_bytes(root: Path = Path("/")) -> float:
    """The least of free memory, the room in each enclosing control group, and the room under `ulimit -v`."""
    return max(min(_free_bytes(root), _address_space(root), *_group_room(root)), 0)


def in_gigabytes(size: float) -> str:
    return f"{size / 1e9:,.1f} GB" if size < 1e11 else f"{size / 1e9:,.0f} GB"


def _free_bytes(root: Path) -> float:
    with suppress(OSError, KeyError, ValueError):
        return 1024 * _field(root / "proc/meminfo", "MemAvailable:")
    with suppress(AttributeError, OSError, ValueError):
        return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    return float("inf")


def _address_space(root: Path) -> float:
    with suppress(ImportError, OSError, KeyError, ValueError):
        import resource

        limit, _ = resource.getrlimit(resource.RLIMIT_AS)
        if limit != resource.RLIM_INFINITY:
            return limit - 1024 * _field(root / "proc/self/status", "VmSize:")
    return float("inf")


def _group_room(root: Path) -> Iterator[int]:
    """Slurm and containers set their limit on some ancestor of the process's group, in cgroup v1 or v2."""
    try:
        groups = [line.split(":", 2) for line in (root / "proc/self/cgroup").read_text().splitlines()]
    except OSError:
        return
    for _, controllers, path in groups:
        if controllers == "":
            mount, limit, used = "sys/fs/cgroup", "memory.max", "anon"
        elif "memory" in controllers.split(","):
            mount, limit, used = "sys/fs/cgroup/memory", "memory.limit_in_bytes", "total_rss"
        else:
            continue
        group = Path(path.lstrip("/"))
        for folder in (root / mount / level for level in (group, *group.parents)):
            with suppress(OSError, ValueError):  # no such file, or "max"
                room = int((folder / limit).read_text())
                with suppress(OSError, KeyError):
                    room -= _field(folder / "memory.stat", used)
                yield room


def _field(path: Path, name: str) -> int:
    rows = (line.split() for line in path.read_text().splitlines())
    return int({row[0]: row[1] for row in rows if len(row) > 1}[name])
