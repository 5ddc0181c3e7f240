"""Compiles the inner loops with Numba, once, and keeps the machine code for later runs.

A compiled function allocates nothing: its caller hands it every array. That lets Numba leave out
its counting of references, which would cost more than the arithmetic of a short loop.
"""

import hashlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import TypeVar, cast

from pyomo_models.checker import ordering
from pyomo_models.common import lazy_scipy  # noqa: F401 (Numba imports SciPy)

# isort: split
import numba
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., object])
Class = TypeVar("Class", bound=type)

#: Numba takes an argument's type from this attribute, if it has one.
TYPE_ATTRIBUTE = "_numba_type_"
OF_ONE_TYPE: list[type] = []
#: With NumPy's error model a division needs no test for 0, so a loop can be vectorised.
_OPTIONS = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


def compiled(function: Function) -> Function:
    """Compile a function when it is first called."""
    # Numba would miss a change to a called function in another file. The name of its cache follows
    # this name, so every change to the compiled source leads to a new cache.
    function.__qualname__ += f"_{_source_digest()}"
    try:
        return cast(Function, numba.njit(function, cache=True, **_OPTIONS))
    except RuntimeError:
        # There is no folder that can be written to, so each process compiles for itself.
        return cast(Function, numba.njit(function, **_OPTIONS))


def compilable(function: Function) -> Function:
    """Let compiled code call a function. From Python it stays plain Python."""
    return cast(Function, register_jitable(forceinline=True, **_OPTIONS)(function))


def reduction(function: Function) -> Function:
    """As `compilable`, for a sum or a maximum whose terms may be taken in any order."""
    return cast(Function, register_jitable(fastmath={"reassoc", "nsz"}, **_OPTIONS)(function))


def of_one_type(cls: Class) -> Class:
    """Mark a named tuple whose fields always have the same types, down to their arrays' layout.

    Numba would work those out on every call, which takes ten times as long as the call itself.
    Nothing then notices a field of another type, so the tests check each tuple that is passed.
    """

    def of_first(instance: tuple[object, ...]) -> object:
        found = numba.typeof(instance)
        setattr(cls, TYPE_ATTRIBUTE, found)
        return found

    setattr(cls, TYPE_ATTRIBUTE, property(of_first))
    OF_ONE_TYPE.append(cls)
    return cls


@cache
def _source_digest() -> str:
    sources = [path.read_bytes() for path in sorted(Path(__file__).parent.rglob("*.py"))]
    used = [source for source in sources if b"compilable" in source or b"@compiled" in source]
    used.append(Path(ordering.__file__).read_bytes())
    return hashlib.sha256(b"".join(used)).hexdigest()[:12]
