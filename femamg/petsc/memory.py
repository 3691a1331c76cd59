"""Give back what the setup has dropped, before its next large step."""

import ctypes
import sys
from typing import Any

from petsc4py import PETSc

_trim = getattr(ctypes.CDLL(None), "malloc_trim", None) if sys.platform == "linux" else None


def free_unused(comm: Any) -> None:
    """All ranks must call this.

    On several ranks, petsc4py keeps the objects that Python has dropped until it is asked. And
    glibc keeps freed blocks below 32 MB, which is most of them once the rows are shared out.
    """
    PETSc.garbage_cleanup(comm)
    if _trim is not None:
        _trim(0)
