"""Compiles the inner loops with Numba, once, and keeps the machine code for later runs.

A compiled function allocates nothing: its caller hands it every array. That lets Numba leave out
its counting of references, which would cost more than the arithmetic of a short loop.
"""

import hashlib
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache, wraps
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np

from pyomo_models.checker import ordering
from pyomo_models.common import lazy_scipy  # noqa: F401 (Numba imports SciPy)
from pyomo_models.common.arrays import Floats

# isort: split
import numba
from numba.core import event
from numba.core.compiler_lock import global_compiler_lock
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., object])

#: The tests set this, and every call must then have the types of the first.
checks_types = False
#: With NumPy's error model a division needs no test for 0, so a loop can be vectorised.
_OPTIONS = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_LAST_TESTED_VERSION = (0, 68)
#: A line of the processor's cache holds this many numbers.
_CACHE_LINE = 8


class _Notice(event.Listener):
    """Tells a person at a terminal why the first run is slow."""

    is_due = True

    def on_start(self, _: object) -> None:
        if self.is_due and sys.stderr and sys.stderr.isatty():
            print("note: compiling the simulation, which only a first run does", file=sys.stderr)
        self.is_due = False

    def on_end(self, _: object) -> None:
        pass


_NOTICE = _Notice()


def compiled(function: Function) -> Function:
    """Let Python call a function's machine code, which is made for the types of the first call.

    Every call must have those types, down to each array's layout. Numba would work them out each
    time, which takes several times as long as most of these functions run.
    """
    # Numba would miss a change to a called function in another file. The name of its cache follows
    # this name, so every change to the compiled source leads to a new cache.
    function.__qualname__ = f"{function.__name__}_{_source_digest()}"
    first_types: tuple[object, ...] = ()
    machine_code: Callable[..., object] | None = None

    @wraps(function)
    def call(*arguments: object) -> object:
        nonlocal first_types, machine_code
        if machine_code is None:
            first_types = tuple(map(numba.typeof, arguments))
            _load_without_compiler(_dispatcher(function), first_types)
            with event.install_listener("numba:compile", _NOTICE):
                machine_code = _dispatcher(function).compile(first_types)
        elif checks_types and (types := tuple(map(numba.typeof, arguments))) != first_types:
            raise TypeError(f"{function.__name__} is compiled for {first_types}, but got {types}")
        return machine_code(*arguments)

    return cast(Function, call)


def compilable(function: Function) -> Function:
    """Let compiled code call a function. From Python it stays plain Python."""
    return cast(Function, register_jitable(forceinline=True, **_OPTIONS)(function))


def reduction(function: Function) -> Function:
    """As `compilable`, for a sum whose terms may be taken in any order.

    It must be inlined. Otherwise a process would call whichever copy of it was loaded first, and
    the last digit of a sum could differ between workers.
    """
    jitable = register_jitable(forceinline=True, fastmath={"reassoc", "nsz"}, **_OPTIONS)
    return cast(Function, jitable(function))


@cache
def _dispatcher(function: Callable[..., object]) -> Any:
    """The machine code lives for as long as this does, so it is kept."""
    try:
        return numba.njit(function, cache=True, **_OPTIONS)
    except RuntimeError:
        # There is no folder that can be written to, so each process compiles for itself.
        return numba.njit(function, **_OPTIONS)


def _load_without_compiler(dispatcher: Any, types: tuple[object, ...]) -> None:
    """Load the machine code of an earlier run, if there is any.

    Numba would first set up its whole compiler, which takes a third of a single problem's time.
    Code that allocates nothing needs none of that. This reaches into Numba, and so is left out
    for a version with which it has not been tested.
    """
    if numba.version_info.short <= _LAST_TESTED_VERSION and dispatcher.stats.cache_path:
        with suppress(OSError), global_compiler_lock:
            if stored := dispatcher._cache._load_overload(types, dispatcher.targetctx):
                dispatcher.add_overload(stored)


@cache
def _source_digest() -> str:
    sources = [path.read_bytes() for path in sorted(Path(__file__).parent.rglob("*.py"))]
    used = [source for source in sources if b"compilable" in source or b"@compiled" in source]
    used.append(Path(ordering.__file__).read_bytes())
    return hashlib.sha256(b"".join(used)).hexdigest()[:12]


def aligned_table(rows: int, columns: int) -> Floats:
    """Return an empty table that starts on a cache line, as vector instructions are then faster."""
    room = np.empty(rows * columns + _CACHE_LINE)
    start = -_address(room) // room.itemsize % _CACHE_LINE
    return room[start : start + rows * columns].reshape(rows, columns)


@compiled
def _address(array: Floats) -> int:
    """NumPy takes much longer to give this in Python."""
    return array.ctypes.data
