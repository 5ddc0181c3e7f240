"""How a command talks to the terminal, and how it ends."""

import argparse
import gc
import io
import os
import re
import sys
from collections.abc import Callable, Sequence

from pyomo_models.errors import InputError

SOLVED, UNSOLVED, WRONG_CALL, INTERRUPTED = 0, 1, 2, 130
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")


def run(
    action: Callable[[argparse.Namespace], int],
    parser: argparse.ArgumentParser,
    argv: Sequence[str] | None,
) -> int:
    if argv is None:
        # The libraries' objects live until the process ends, so no collection need scan them.
        gc.freeze()
    if isinstance(sys.stdout, io.TextIOWrapper):
        encoding = None if sys.stdout.isatty() else "utf-8"
        sys.stdout.reconfigure(encoding=encoding, errors="backslashreplace")
    args = parser.parse_intermixed_args(argv)
    # The notes that wait until the answer has been given.
    args.closing_notes = []
    try:
        try:
            status = action(args)
            sys.stdout.flush()
        finally:
            for text in args.closing_notes:
                tell(f"note: {text}")
    except InputError as error:
        tell(f"error: {error}")
        return WRONG_CALL
    except KeyboardInterrupt as interrupt:
        tell(f"interrupted. {interrupt}")
        return INTERRUPTED
    except BrokenPipeError:
        # The reader has seen enough, and Python would complain again on its way out.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return UNSOLVED
    except OSError as error:
        tell(f"error: {error.filename or 'the output'}: {error.strerror}; check path and disk")
        return WRONG_CALL
    return status


def note(args: argparse.Namespace, text: str) -> None:
    """Tell the user something after the answer or, with `--verbose`, at once."""
    if args.verbose:
        tell(f"note: {text}")
    else:
        args.closing_notes.append(text)


def printable(text: str) -> str:
    """A user's text, with nothing that a terminal would act on."""
    return _CONTROL.sub(" ", text)


def tell(text: str) -> None:
    print(printable(text), file=sys.stderr)
