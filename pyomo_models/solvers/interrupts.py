"""Defers Ctrl-C until it is safe to act on.

CasADi swallows a KeyboardInterrupt that is raised inside it, so the signal only sets a flag.
"""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_pressed = threading.Event()


@contextmanager
def deferred() -> Iterator[None]:
    """Defer Ctrl-C to the next `checkpoint`. A second Ctrl-C interrupts at once."""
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


def _remember(*_: object) -> None:
    checkpoint()
    _pressed.set()


def _is_main() -> bool:
    return threading.current_thread() is threading.main_thread()
