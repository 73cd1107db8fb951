"""How much memory the work may take."""

import ctypes
import os
import re
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path

from tallygram.errors import OptionError

# What a word of the vocabulary takes in the process that leads the work, in bytes.
WORD_BYTES = 140
# The most that a token takes in counting in memory, in bytes: in any case, and for each order.
_BYTES_A_TOKEN, _BYTES_AN_ORDER = 24, 14
_CGROUPS = Path("/sys/fs/cgroup")
_MEMBERSHIP = Path("/proc/self/cgroup")
# What is assumed where the system does not say.
_ASSUMED_MEMORY = 4 << 30


def budget_of(memory: int | str | None) -> int:
    """Bytes, from a number of them, a size like `2G` or a share like `80%`; by default, half."""
    if memory is None:
        return available() // 2
    found = re.fullmatch(r"(\d+\.?\d*|\.\d+) ?(%|([kmgt]?)(i?b)?)", str(memory).strip().lower())
    if found:
        unit = available() / 100 if found[2] == "%" else 1024 ** " kmgt".index(found[3] or " ")
        if (size := float(found[1]) * unit) >= 1 << 20 and size < 1e19:
            return int(size)
    raise OptionError(f"memory must be a size of 1M or more, such as 2G or 80%, not {memory!r}")


def available() -> int:
    """The machine's memory, or the least limit of this process and of the cgroups that it is in."""
    limits = []
    with suppress(AttributeError, ValueError, OSError):
        limits.append(_INSTALLED.get(sys.platform, _on_unix)())
    with suppress(ImportError):
        import resource

        limits.append(resource.getrlimit(resource.RLIMIT_AS)[0])
    for path in _limit_files(_CGROUPS, _MEMBERSHIP):
        with suppress(OSError, ValueError):
            limits.append(int(path.read_bytes()))
    return min((limit for limit in limits if 0 < limit < 1 << 62), default=_ASSUMED_MEMORY)


@cache
def _limit_files(cgroups: Path, membership: Path) -> list[Path]:
    """Where this process's cgroups, and those above them, keep their limits."""
    groups = ["/"]
    with suppress(OSError):
        groups += [line.split(":", 2)[-1] for line in membership.read_text().splitlines()]
    folders = {each for name in groups for each in Path(name.lstrip("/"), "_").parents}
    paths = [cgroups / "memory" / folder / "memory.limit_in_bytes" for folder in folders]
    paths += [cgroups / each / name for each in folders for name in ("memory.max", "memory.high")]
    return [path for path in paths if os.access(path, os.R_OK)]


def _on_unix() -> int:
    return max(0, os.sysconf("SC_PAGE_SIZE")) * os.sysconf("SC_PHYS_PAGES")


def _on_macos() -> int:
    memory = ctypes.c_uint64()
    size = ctypes.c_size_t(ctypes.sizeof(memory))
    ctypes.CDLL(None).sysctlbyname(
        b"hw.memsize", ctypes.byref(memory), ctypes.byref(size), None, ctypes.c_size_t(0)
    )
    return memory.value or _on_unix()


class _MemoryStatus(ctypes.Structure):
    """Windows's MEMORYSTATUSEX."""

    _fields_ = (
        ("length", ctypes.c_uint32),
        ("load", ctypes.c_uint32),
        ("total_physical", ctypes.c_uint64),
        ("other_sizes", ctypes.c_uint64 * 6),
    )


def _on_windows() -> int:
    status = _MemoryStatus(length=ctypes.sizeof(_MemoryStatus))
    ctypes.CDLL("kernel32.dll").GlobalMemoryStatusEx(ctypes.byref(status))
    return int(status.total_physical)


# How each system tells the bytes of memory that the machine has; 0 or less if it does not.
_INSTALLED = {"darwin": _on_macos, "win32": _on_windows}


def token_bytes(order: int, copying: bool) -> int:
    """The bytes that counting in memory takes for a token; more if the counts will be copied."""
    copies = 2 if copying else 1
    return _BYTES_A_TOKEN + _BYTES_AN_ORDER * order * copies
