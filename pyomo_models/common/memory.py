"""Keeps the garbage collector and the allocator from slowing down a stretch of heavy work."""

import ctypes
import gc
import os
import platform
from collections.abc import Iterator
from contextlib import contextmanager

#: These are the numbers of three of glibc's settings in mallopt(3).
_TRIM_THRESHOLD, _MMAP_THRESHOLD, _MMAP_MAX = -1, -3, -4
#: A setting is a C int.
_LARGEST_SETTING = 2**31 - 1
_DEFAULT_MMAP_MAX = 65536
#: glibc starts its mmap threshold at the first of these sizes, and raises it up to the second.
_LOWEST_MMAP_THRESHOLD, _HIGHEST_MMAP_THRESHOLD = 128 * 2**10, 32 * 2**20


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
    much to a simulation on a Dask worker, where MALLOC_TRIM_THRESHOLD_ extends it to small arrays.
    """
    if platform.libc_ver()[0] != "glibc":
        yield
        return
    glibc = ctypes.CDLL(None)
    glibc.mallopt(_MMAP_MAX, 0)
    glibc.mallopt(_TRIM_THRESHOLD, _LARGEST_SETTING)
    try:
        yield
    finally:
        for setting, value in _usual_settings().items():
            glibc.mallopt(setting, value)
        glibc.malloc_trim(0)


def _usual_settings() -> dict[int, int]:
    """Return the settings that the process would have without us, as glibc cannot report them.

    After any mallopt call, glibc stops raising its thresholds, so they are put at their highest.
    With MALLOC_TRIM_THRESHOLD_ set, it would never have raised them.
    """
    is_fixed = "MALLOC_TRIM_THRESHOLD_" in os.environ
    mmap_threshold = _LOWEST_MMAP_THRESHOLD if is_fixed else _HIGHEST_MMAP_THRESHOLD
    return {
        _MMAP_MAX: _from_environment("MALLOC_MMAP_MAX_", _DEFAULT_MMAP_MAX),
        _MMAP_THRESHOLD: _from_environment("MALLOC_MMAP_THRESHOLD_", mmap_threshold),
        _TRIM_THRESHOLD: _from_environment("MALLOC_TRIM_THRESHOLD_", 2 * mmap_threshold),
    }


def _from_environment(variable: str, default: int) -> int:
    text = os.environ.get(variable, "")
    return min(int(text), _LARGEST_SETTING) if text.isdecimal() else default
