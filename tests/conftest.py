import csv
import gc
import importlib
import io
import json
import os
import signal
from typing import NamedTuple

import pytest
from hypothesis import settings

# The matrices are tiny, and the tests already use every core.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
settings.register_profile("seeded", derandomize=True, database=None, deadline=None, max_examples=25)
settings.load_profile("seeded")


class Ran(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)

    @property
    def rows(self):
        return list(csv.DictReader(io.StringIO(self.out)))


@pytest.fixture
def command(capfd, tmp_path, monkeypatch):
    """Runs `python -m runners.NAME ...` in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(name, *words):
        status = importlib.import_module(f"runners.{name}").main(list(map(str, words)))
        return Ran(status, *capfd.readouterr())

    return run


@pytest.fixture
def usual_ctrl_c():
    """A run in the background starts with Ctrl-C ignored."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.fixture
def saved(tmp_path):
    """Saves text, bytes or anything that JSON holds, and gives the path."""

    def save(content, name="items.csv"):
        if not isinstance(content, str | bytes):
            content, name = json.dumps(content), "items.json"
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return str(path)

    return save


@pytest.fixture(autouse=True, scope="session")
def compiled_types_checked():
    """Machine code would misread an argument of another type in silence."""
    importlib.import_module("pyomo_models.kinds.stochastic.compiling").checks_types = True


def pytest_collection_finish():
    """The libraries' objects live to the end, so scanning them for garbage only costs time."""
    gc.freeze()
    gc.set_threshold(50_000, 20, 20)
