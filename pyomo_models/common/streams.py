"""Streams of random numbers that depend on their labels alone."""

import hashlib

import numpy as np
from numpy.random.bit_generator import ISeedSequence
from numpy.typing import DTypeLike, NDArray


def stream(seed: int, purpose: str, name: str) -> np.random.Generator:
    """Return the stream of one item for one purpose, which no other item or purpose disturbs."""
    text = f"{seed}/{purpose}/{name}".encode(errors="backslashreplace")
    return np.random.Generator(np.random.SFC64(_Digest(text)))  # type: ignore[arg-type]


class _Digest(ISeedSequence):
    """A hash is already well mixed. NumPy would mix it again, which takes ten times as long."""

    def __init__(self, text: bytes) -> None:
        self._digest = hashlib.sha256(text).digest()

    def generate_state(
        self, n_words: int, dtype: DTypeLike = np.uint32
    ) -> NDArray[np.uint32 | np.uint64]:
        return np.frombuffer(self._digest, dtype, n_words)
