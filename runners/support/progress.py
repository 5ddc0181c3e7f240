"""Shows on a terminal how far a run is."""

import logging
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from pyomo_models.common.untyped import Native


@contextmanager
def progress_bar(total: int) -> Iterator[Callable[[int], object]]:
    """Give the function that counts finished problems. A proof gets a line of its own."""
    if not sys.stderr.isatty():
        yield int
        return
    with _proofs_shown():
        if total < 2:
            yield int
        else:
            with _bar(total=total, unit=" problems") as bar:
                yield bar.update


def _bar(**options: object) -> Native:
    from tqdm import tqdm

    width = os.get_terminal_size(sys.stderr.fileno()).columns or 80
    return tqdm(leave=False, ncols=width - 1, nrows=24, **options)


class _ProofLine(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self._line: Native = None

    def emit(self, record: logging.LogRecord) -> None:
        if getattr(record, "is_final", False):
            self.close()
            return
        if self._line is None:
            self._line = _bar(bar_format="{desc} [{elapsed}]", desc=record.getMessage(), miniters=0)
        self._line.set_description_str(record.getMessage(), refresh=False)
        self._line.update(0)

    def close(self) -> None:
        if self._line is not None:
            self._line.close()
        self._line = None


@contextmanager
def _proofs_shown() -> Iterator[None]:
    logger, handler = logging.getLogger("pyomo_models.proof"), _ProofLine()
    logger.setLevel(logging.INFO)
    logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(logging.NOTSET)
        handler.close()
