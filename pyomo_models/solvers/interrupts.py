"""Ctrl-C, held back until it is safe to act on.

CasADi swallows a KeyboardInterrupt that is raised inside it, and Bonmin installs a handler of
its own that outlives the run and then crashes.
"""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_pressed = threading.Event()


@contextmanager
def deferred() -> Iterator[None]:
    """Within this, Ctrl-C takes effect at the next `checkpoint`; a second one does at once."""
    if not _is_main() or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return
    signal.signal(signal.SIGINT, _remember)
    try:
        yield
        checkpoint()
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        _pressed.clear()


def checkpoint() -> None:
    if _pressed.is_set():
        raise KeyboardInterrupt


@contextmanager
def handler_kept(*, is_brief: bool) -> Iterator[None]:
    """Around a solver that takes Ctrl-C over. During a brief run the signal waits."""
    handler = signal.getsignal(signal.SIGINT) if _is_main() else None
    blocks = is_brief and hasattr(signal, "pthread_sigmask")
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT]) if blocks else None
    try:
        yield
    finally:
        if handler is not None:
            signal.signal(signal.SIGINT, handler)
        if mask is not None:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)


def _remember(*_: object) -> None:
    checkpoint()
    _pressed.set()


def _is_main() -> bool:
    return threading.current_thread() is threading.main_thread()
