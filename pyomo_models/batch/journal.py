"""The finished chunks of a run, kept beside its output until that is written.

It is JSON Lines: a fingerprint of the job, then one chunk a line. A line that a kill cut
short is dropped, and its chunk is solved again.
"""

import hashlib
import json
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path

from pyomo_models.common.version import __version__
from pyomo_models.engine.settings import Settings
from pyomo_models.errors import InputError
from pyomo_models.inputs.entries import Entry

#: This changes with the file's layout, and with the way in which a batch is cut into chunks.
_FORMAT = 4


class Journal:
    def __init__(self, output: Path, entries: Sequence[Entry], settings: Settings) -> None:
        self.path = output.with_name(output.name + ".partial")
        self._entries, self._settings = entries, settings
        #: The results of an earlier run, by chunk.
        self.kept: dict[int, list[str]] = {}
        self._is_started = False

    @cached_property
    def heading(self) -> bytes:
        """The job's fingerprint. It is made on first use, so that workers need not wait for it."""
        digest = hashlib.sha256(repr((__version__, self._settings)).encode())
        for entry in self._entries:
            digest.update(ascii((entry.given, entry.rows, bool(entry.fault), entry.fixed)).encode())
            digest.update(ascii(entry.terms).encode() if entry.terms else b"")
        return json.dumps({"format": _FORMAT, "job": digest.hexdigest()}).encode() + b"\n"

    def resume(self) -> None:
        """Take over an earlier run's chunks, if that run was of this very job."""
        with self.path.open("r+b") as stream:
            heading = stream.readline()
            if heading.endswith(b"\n") and heading != self.heading:
                raise InputError(
                    f"cannot resume from {self.path}: the input, the options or the version has "
                    "changed since it was written; run without --resume to start again"
                )
            self._is_started = heading == self.heading
            sound = stream.tell()
            for line in stream:
                try:
                    chunk = json.loads(line[:-1])
                    self.kept[chunk["chunk"]] = [json.dumps(r) for r in chunk["results"]]
                except (ValueError, KeyError, TypeError):
                    break
                sound += len(line)
            stream.truncate(sound)

    def record(self, number: int, results: list[str]) -> None:
        line = f'{{"chunk": {number}, "results": [{", ".join(results)}]}}\n'.encode()
        with self.path.open("ab" if self._is_started else "wb") as stream:
            stream.write(line if self._is_started else self.heading + line)
        self._is_started = True

    def discard(self) -> None:
        self.path.unlink(missing_ok=True)
