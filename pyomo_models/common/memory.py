"""Keeps the garbage collector and the allocator from slowing down a stretch of heavy work."""

import gc
import os
import platform
from collections.abc import Iterator
from contextlib import contextmanager

#: These are the numbers of two of glibc's settings in mallopt(3).
_TRIM_THRESHOLD, _MMAP_THRESHOLD = -1, -3
#: Left to itself, glibc starts the second at the least size, and raises it as far as the most.
_LEAST_MAPPED, _MOST_MAPPED = 128 << 10, 32 << 20


@contextmanager
def collector_paused() -> Iterator[None]:
    """Pause the garbage collector.

    The objects of a file or a chunk all live to its end, and scanning them adds a fifth or more to
    its time.
    """
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


@contextmanager
def freed_memory_reused() -> Iterator[None]:
    """Suspend MALLOC_TRIM_THRESHOLD_, which Dask sets for its workers.

    It makes glibc hand each large array back to the system, and fetching the memory again for the
    next array adds a third to a simulation's time. The memory is handed back at the end instead.
    """
    threshold = os.environ.get("MALLOC_TRIM_THRESHOLD_", "")
    if not threshold.isdecimal() or platform.libc_ver()[0] != "glibc":
        yield
        return
    import ctypes

    glibc = ctypes.CDLL(None)
    glibc.mallopt(_TRIM_THRESHOLD, 2 * _MOST_MAPPED)
    glibc.mallopt(_MMAP_THRESHOLD, _MOST_MAPPED)
    try:
        yield
    finally:
        glibc.mallopt(_TRIM_THRESHOLD, int(threshold))
        glibc.mallopt(_MMAP_THRESHOLD, int(os.environ.get("MALLOC_MMAP_THRESHOLD_", _LEAST_MAPPED)))
        glibc.malloc_trim(0)
