"""Random streams. A number depends only on what it is about, never on who drew it or when."""

import hashlib
import json

import numpy as np
from numpy.random import PCG64, Generator, SeedSequence


class Streams:
    """One independent generator for each replicate of a sample, or of a method's own draws.

    The entropy is 128 bits of a SHA-256 of the seed and the names, then the replicate number.
    Changing this would change every published number.
    """

    def __init__(self, seed: int, *names: str) -> None:
        hashed = hashlib.sha256(json.dumps([seed, *names]).encode()).digest()
        self._words = np.frombuffer(hashed[:20], dtype="<u4").astype(np.uint32)

    def __call__(self, replicate: int) -> Generator:
        entropy = self._words.copy()
        entropy[4] = replicate
        return Generator(PCG64(SeedSequence(entropy)))
