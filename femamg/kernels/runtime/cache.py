"""Machine code on disk, under a name that changes with the source it was compiled from.

numba's own cache looks at the file of the kernel alone, and so keeps the old code of a callee in
another file. Its shared index can also mix up two processes that compile at once.
"""

import hashlib
import os
import pickle
import re
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache, cached_property, partial
from pathlib import Path
from typing import Any

import numba
from llvmlite.binding import add_symbol, parse_assembly, parse_bitcode
from numba.core.caching import FunctionCache, NullCache
from numba.core.compiler import CompileResult
from numba.core.runtime import _nrt_python
from numba.core.serialize import dumps

_ROOT = Path(__file__).parents[3]
_IMPORT = re.compile(rb"^from (femamg[\w.]*) import (\([^)]*|.*)", re.MULTILINE)


@cache
def _source(path: Path) -> tuple[bytes, list[Path]]:
    """The text of a module, and the files of the package that it imports."""
    text, imported = path.read_bytes(), []
    for package, names in _IMPORT.findall(text):
        base = _ROOT.joinpath(*package.decode().split("."))
        imported += [base, *(base / name.decode() for name in re.findall(rb"\w+", names))]
    return text, [file for base in imported if (file := base.with_suffix(".py")).is_file()]


@cache
def source_digest(path: Path) -> str:
    """A hash of the module and of all in the package that it imports, directly or not."""
    files = [path]
    for file in files:
        files += [new for new in dict.fromkeys(_source(file)[1]) if new not in files]
    return _digest(b"".join(_source(file)[0] for file in files))


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:16]


class _Files:
    """One file for each version of a kernel's source and each signature."""

    def __init__(self, function: Callable[..., Any], source: str, folder: str) -> None:
        # A folder that the user chose may serve several installations, so nothing is deleted there.
        self._shared = bool(numba.config.CACHE_DIR)
        self._folder = Path(numba.config.CACHE_DIR, "femamg") if self._shared else Path(folder)
        self._name = f"{function.__module__}.{function.__name__}"
        self._source = source

    def _path(self, key: object) -> Path:
        variant = repr((key, numba.__version__, sys.version, numba.config.BOUNDSCHECK))
        return self._folder / f"{self._name}-{self._source}-{_digest(variant.encode())}.nbc"

    def load(self, key: object) -> Any:
        try:
            return pickle.loads(self._path(key).read_bytes())
        except (OSError, EOFError, pickle.UnpicklingError):
            return None

    def save(self, key: object, result: Any) -> None:
        """`result` is what numba has reduced a compiled function to."""
        module = parse_bitcode(result[0][2][1])
        values = *module.functions, *module.global_variables
        code = result, {value.name for value in values if not value.is_declaration}
        path = self._path(key)
        unfinished = path.with_suffix(f".{os.getpid()}.tmp")
        with suppress(OSError):  # a full disk costs a compilation, not the solve
            self._folder.mkdir(parents=True, exist_ok=True)
            unfinished.write_bytes(dumps(code))
            unfinished.replace(path)
            if not self._shared:
                for old in self._folder.glob(f"{self._name}-*.nbc"):
                    if self._source not in old.name:
                        old.unlink()


class _Store(NullCache):
    """What a dispatcher asks for its code. It looks for a folder only when it is first asked."""

    def __init__(self, function: Callable[..., Any], source: str) -> None:
        self._function, self._source = function, source

    @cached_property
    def _stored(self) -> Any:
        try:
            stored = FunctionCache(self._function)
        except (RuntimeError, OSError):  # no folder can be written
            return None
        stored._cache_file = _Files(self._function, self._source, stored.cache_path)
        return stored

    def load_overload(self, signature: Any, context: Any) -> Any:
        # numba's own would first import all that it can compile, which takes longer than the rest.
        _link_runtime()
        if not self._stored:
            return None
        key = self._stored._index_key(signature, context.codegen())
        entry = self._stored._cache_file.load(key)
        return entry and _rebuilt(context, *entry)

    def save_overload(self, signature: Any, result: Any) -> None:
        if self._stored:
            self._stored.save_overload(signature, result)


def _rebuilt(context: Any, result: Any, symbols: set[str]) -> Any:
    """The function from its machine code, which defines the `symbols`.

    Parsing its bitcode would take half of the time, and only a kernel that calls it needs that.
    """
    (name, kind, (machine_code, bitcode)), *rest = result
    library = name, kind, (machine_code, parse_assembly("").as_bitcode())
    context.codegen()._engine._defined_symbols |= symbols
    rebuilt = CompileResult._rebuild(context, library, *rest)
    rebuilt.library._get_module_for_linking = cache(partial(parse_bitcode, bitcode))
    return rebuilt


@cache
def _link_runtime() -> None:
    """Tell the linker where numba's allocator is."""
    for name, address in _nrt_python.c_helpers.items():
        add_symbol(name if name.startswith("_") else f"NRT_{name}", address)


def keep_on_disk(dispatcher: Any) -> None:
    """Let a compiled function load and save its code, if there is a place for it."""
    with suppress(OSError):  # the source is in an archive
        source = source_digest(Path(dispatcher.py_func.__code__.co_filename))
        dispatcher._cache = _Store(dispatcher.py_func, source)
