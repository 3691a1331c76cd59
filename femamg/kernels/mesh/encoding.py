"""Base64. The standard library's takes four times as long, and holds the GIL."""

import string

import numpy as np

from femamg.kernels.runtime.jit import Array, kernel, signed, unsigned

_LETTERS = (string.ascii_uppercase + string.ascii_lowercase + string.digits + "+/").encode()
# The two letters of each twelve bits, as they lie in memory.
LETTER_PAIRS = np.frombuffer(bytes(c for a in _LETTERS for b in _LETTERS for c in (a, b)), "u2")


@kernel
def encode_triples(data: Array, pairs: Array, out: Array) -> None:
    """out[i] = the `pairs` of the high and the low twelve bits of the three bytes data[i]."""
    for i in range(len(data)):
        bits = signed(data[i, 0]) << 16 | signed(data[i, 1]) << 8 | signed(data[i, 2])
        out[i, 0], out[i, 1] = pairs[unsigned(bits >> 12)], pairs[unsigned(bits & 4095)]
