"""Ctrl-C, held back until it is safe to act on.

CasADi swallows a KeyboardInterrupt that is raised inside it.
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


def _remember(*_: object) -> None:
    checkpoint()
    _pressed.set()


def _is_main() -> bool:
    return threading.current_thread() is threading.main_thread()
