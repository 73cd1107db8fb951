"""Works out the memory budget from the user's option and the limits of the machine."""

import ctypes
import os
import re
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path

from tallygram.errors import OptionError

# A word of the vocabulary takes this many bytes in the coordinating process.
WORD_BYTES = 140
# Counting in memory takes at most this many bytes for each token: a base, and more per order.
_BYTES_PER_TOKEN, _BYTES_PER_ORDER = 24, 14
_CGROUPS = Path("/sys/fs/cgroup")
_MEMBERSHIP = Path("/proc/self/cgroup")
# This much memory is assumed if the system does not report its size.
_ASSUMED_MEMORY = 4 << 30


def budget_of(memory: int | str | None) -> int:
    """Return the budget in bytes, given a number of bytes, a size like `2G` or a share like `80%`.

    The default is half of the available memory.
    """
    if memory is None:
        return available_memory() // 2
    found = re.fullmatch(r"(\d+\.?\d*|\.\d+) ?(%|([kmgt]?)(i?b)?)", str(memory).strip().lower())
    if found:
        unit = (
            available_memory() / 100 if found[2] == "%" else 1024 ** " kmgt".index(found[3] or " ")
        )
        if (size := float(found[1]) * unit) >= 1 << 20 and size < 1e19:
            return int(size)
    raise OptionError(f"memory must be a size of 1M or more, such as 2G or 80%, not {memory!r}")


def available_memory() -> int:
    """Return the machine's memory in bytes, or the lowest process or cgroup limit if smaller."""
    limits = []
    with suppress(AttributeError, ValueError, OSError):
        limits.append(_PHYSICAL_MEMORY_BY_PLATFORM.get(sys.platform, _physical_memory_on_unix)())
    with suppress(ImportError):
        import resource

        limits.append(resource.getrlimit(resource.RLIMIT_AS)[0])
    for path in _find_cgroup_limit_files(_CGROUPS, _MEMBERSHIP):
        with suppress(OSError, ValueError):
            limits.append(int(path.read_bytes()))
    return min((limit for limit in limits if 0 < limit < 1 << 62), default=_ASSUMED_MEMORY)


@cache
def _find_cgroup_limit_files(cgroups: Path, membership: Path) -> list[Path]:
    """Return the files with the memory limits of this process's cgroups and their ancestors."""
    groups = ["/"]
    with suppress(OSError):
        groups += [line.split(":", 2)[-1] for line in membership.read_text().splitlines()]
    folders = {each for name in groups for each in Path(name.lstrip("/"), "_").parents}
    paths = [cgroups / "memory" / folder / "memory.limit_in_bytes" for folder in folders]
    paths += [cgroups / each / name for each in folders for name in ("memory.max", "memory.high")]
    return [path for path in paths if os.access(path, os.R_OK)]


def _physical_memory_on_unix() -> int:
    return max(0, os.sysconf("SC_PAGE_SIZE")) * os.sysconf("SC_PHYS_PAGES")


def _physical_memory_on_macos() -> int:
    memory = ctypes.c_uint64()
    size = ctypes.c_size_t(ctypes.sizeof(memory))
    ctypes.CDLL(None).sysctlbyname(
        b"hw.memsize", ctypes.byref(memory), ctypes.byref(size), None, ctypes.c_size_t(0)
    )
    return memory.value or _physical_memory_on_unix()


class _MemoryStatus(ctypes.Structure):
    """Windows's MEMORYSTATUSEX."""

    _fields_ = (
        ("length", ctypes.c_uint32),
        ("load", ctypes.c_uint32),
        ("total_physical", ctypes.c_uint64),
        ("other_sizes", ctypes.c_uint64 * 6),
    )


def _physical_memory_on_windows() -> int:
    status = _MemoryStatus(length=ctypes.sizeof(_MemoryStatus))
    ctypes.CDLL("kernel32.dll").GlobalMemoryStatusEx(ctypes.byref(status))
    return int(status.total_physical)


# These return the machine's physical memory in bytes, or 0 or less if the system does not say.
_PHYSICAL_MEMORY_BY_PLATFORM = {
    "darwin": _physical_memory_on_macos,
    "win32": _physical_memory_on_windows,
}


def token_bytes(order: int, copying: bool) -> int:
    """Return the bytes per token that counting in memory takes, with a copy if `copying`."""
    copies = 2 if copying else 1
    return _BYTES_PER_TOKEN + _BYTES_PER_ORDER * order * copies
