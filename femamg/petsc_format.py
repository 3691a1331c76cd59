"""PETSc's binary format for one real matrix or vector, read and written without PETSc.

All is big-endian, with 32-bit integers and doubles. A matrix is its class number, rows, columns
and entries, then the length of each row, the column indices, and the values. A vector is its
class number and length, then the values.
"""

from pathlib import Path
from typing import IO, Any

import numpy as np
import scipy.sparse as sp

MATRIX, VECTOR = 1211216, 1211214
_KINDS = {MATRIX: "matrix", VECTOR: "vector"}


def kind_of(path: str) -> int | None:
    """MATRIX or VECTOR, or None if the file is in another format."""
    with open(path, "rb") as stream:
        number = int.from_bytes(stream.read(4), "big")
    return number if number in _KINDS else None


def check(path: str, kind: int) -> list[np.ndarray]:
    """The header and the arrays, mapped and not loaded, if the file holds one whole such object."""
    if kind_of(path) != kind:
        raise ValueError(f"{path} is not a {_KINDS[kind]} in PETSc's binary format")
    size, words = Path(path).stat().st_size, 4 if kind == MATRIX else 2
    header = np.fromfile(path, ">i4", words).astype(np.int64)
    counts = header[[1, 3, 3]] if len(header) == 4 else header[1:2] * (kind == VECTOR)
    types = [">i4", ">i4", ">f8"][-len(counts) :]
    ends = 4 * words + np.cumsum(
        [0, *(n * int(t[-1]) for n, t in zip(counts, types, strict=False))]
    )
    if len(header) < words or header.min() < 0 or ends[-1] != size:
        raise ValueError(
            f"{path} is cut short, or holds more than one real sparse {_KINDS[kind]} "
            "with 32-bit indices"
        )
    data = np.memmap(path, np.uint8, "r")
    arrays = [data[a:b].view(t) for a, b, t in zip(ends, ends[1:], types, strict=False)]
    if kind == MATRIX:
        lengths, indices, _ = arrays
        wrong = indices.size and not 0 <= indices.min() <= indices.max() < header[2]
        if wrong or lengths.min(initial=0) < 0 or lengths.sum(dtype=np.int64) != header[3]:
            raise ValueError(f"{path} is corrupt: its indices do not fit its header")
    return [header, *arrays]


def read(path: str, kind: int) -> Any:
    """A SciPy matrix or a NumPy vector."""
    header, *arrays = check(path, kind)
    if kind == VECTOR:
        return np.array(arrays[0], float)
    lengths, indices, values = arrays
    parts = np.array(values, float), np.array(indices, np.int32), np.r_[0, np.cumsum(lengths)]
    return sp.csr_array(parts, shape=(header[1], header[2]))


def write(stream: IO[bytes], content: Any) -> None:
    """Write a real sparse matrix or vector."""
    if np.iscomplexobj(content):
        raise ValueError("PETSc files are written for real systems only")
    if sp.issparse(content):
        M = sp.csr_array(content.tocoo())
        integers, values = [[MATRIX, *M.shape, M.nnz], np.diff(M.indptr), M.indices], M.data
    else:
        integers, values = [[VECTOR, len(content)]], content
    for part in integers:
        stream.write(np.asarray(part, ">i4").tobytes())
    stream.write(np.asarray(values, ">f8").tobytes())
