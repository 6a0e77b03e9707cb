"""What Linux says of the processor and of this process's memory. Elsewhere the figures are unknown."""

import ctypes
import math
import os
import platform
import re
import resource
from contextlib import suppress
from pathlib import Path


def processor() -> str:
    name = re.search(r"model name\s*: (.*)", _text("/proc/cpuinfo"))
    return name[1] if name else platform.machine()


def cache_bytes() -> int:
    """The size of the largest cache, or 0."""
    files = Path("/sys/devices/system/cpu/cpu0/cache").glob("index*/size")
    return max((1024 * int(file.read_text().strip().removesuffix("K")) for file in files), default=0)


def memory_mib(field: str) -> float:
    """RssAnon and RssFile make up resident memory, VmHWM is its peak and VmSize the address space."""
    found = re.search(rf"{field}:\s*(\d+)", _text("/proc/self/status"))
    return int(found[1]) / 1024 if found else math.nan


def reset_peak() -> None:
    """Give freed memory back first, or a solver could use it unseen."""
    with suppress(AttributeError, OSError):
        ctypes.CDLL(None).malloc_trim(0)
        Path("/proc/self/clear_refs").write_text("5")


def cap_memory() -> None:
    """Let this process grow by half of the machine's memory and no more."""
    with suppress(ValueError):  # the size is unknown, or a lower limit stands
        half = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") // 2
        limit = int(memory_mib("VmSize") * 2**20) + half
        resource.setrlimit(resource.RLIMIT_AS, (limit, limit))


def _text(path: str) -> str:
    return Path(path).read_text() if Path(path).exists() else ""
