"""Keeps the garbage collector and the allocator from slowing down a stretch of heavy work."""

import ctypes
import gc
import os
import platform
from collections.abc import Iterator
from contextlib import contextmanager

#: These are the numbers of three of glibc's settings in mallopt(3).
_TRIM_THRESHOLD, _MMAP_THRESHOLD, _MMAP_MAX = -1, -3, -4
_NEVER = 2**31 - 1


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
    """Keep freed memory for the next array, and hand it back to the system only at the end.

    Fetching fresh pages for each large array adds a third to the time for a long file. It adds as
    much to a simulation on a Dask worker, whose MALLOC_TRIM_THRESHOLD_ frees small arrays too.
    """
    if platform.libc_ver()[0] != "glibc":
        yield
        return
    glibc = ctypes.CDLL(None)
    glibc.mallopt(_MMAP_MAX, 0)
    glibc.mallopt(_TRIM_THRESHOLD, _NEVER)
    try:
        yield
    finally:
        # glibc no longer raises its thresholds as it goes, so they get the highest that it allows.
        # MALLOC_TRIM_THRESHOLD_ had stopped that from the start.
        mapped = 128 << 10 if "MALLOC_TRIM_THRESHOLD_" in os.environ else 32 << 20
        glibc.mallopt(_MMAP_MAX, _chosen("MALLOC_MMAP_MAX_", 65536))
        glibc.mallopt(_MMAP_THRESHOLD, _chosen("MALLOC_MMAP_THRESHOLD_", mapped))
        glibc.mallopt(_TRIM_THRESHOLD, _chosen("MALLOC_TRIM_THRESHOLD_", 2 * mapped))
        glibc.malloc_trim(0)


def _chosen(variable: str, default: int) -> int:
    """Return the setting with which the process was started."""
    text = os.environ.get(variable, "")
    return min(int(text), _NEVER) if text.isdecimal() else default
