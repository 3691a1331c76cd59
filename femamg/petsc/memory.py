"""Give back what the setup has dropped.

glibc keeps freed blocks below 32 MB, which is most of them once the rows are shared out.
"""

import ctypes
import re
import sys
from pathlib import Path

_trim = getattr(ctypes.CDLL(None), "malloc_trim", None) if sys.platform == "linux" else None
_STATUS = Path("/proc/self/status")
_NEAR = 0.98  # steps grow the heap by little, once it has room that earlier ones have dropped


def give_back() -> None:
    """For other code to use."""
    if _trim is not None:
        _trim(0)


def make_room() -> None:
    """Before a large step, if that could set a new peak. Pages given back are slow to get again."""
    if _trim is not None and _is_near_peak():
        give_back()


def _is_near_peak() -> bool:
    try:
        peak, now = re.findall(rb"Vm(?:HWM|RSS):\s*(\d+)", _STATUS.read_bytes())
    except (OSError, ValueError):
        return True
    return int(now) > _NEAR * int(peak)
