"""Returns freed memory to the operating system."""

import ctypes
import sys


def release_free_memory() -> None:
    """Have glibc give back the freed blocks that it keeps for reuse. Elsewhere, do nothing.

    It keeps blocks of up to 32 MB, which are of no use once all the arrays are larger than that.
    """
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(ctypes.c_size_t(0))
