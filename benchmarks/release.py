"""A release, unpacked from the git history to be timed beside this checkout."""

import io
import subprocess
import tarfile
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from benchmarks.timing import python

#: The targets of dated plans are set against this release.
RELEASE = "19edaae"
CHECKOUT = Path(__file__).parents[1]


@contextmanager
def released_tree(commit: str = RELEASE) -> Iterator[Path]:
    """Yield the release's folder. The folder that holds it is free for scratch files."""
    archive = subprocess.check_output(["git", "archive", commit], cwd=CHECKOUT)
    with tempfile.TemporaryDirectory() as name, tarfile.open(fileobj=io.BytesIO(archive)) as tar:
        release = Path(name) / "release"
        tar.extractall(release, filter="data")
        # As pip does on installing. Without bytecode, a checkout is compiled anew on each run.
        for tree in (CHECKOUT, release):
            python("-m", "compileall", "pyomo_models", "runners", tree=tree)
        yield release
