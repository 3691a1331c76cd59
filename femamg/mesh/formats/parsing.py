"""Bytes, text and numbers, for all readers. No count in a file is trusted before it is checked."""

import codecs
import re
import warnings
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path
from types import ModuleType
from xml.etree import ElementTree

import numpy as np
from numpy.typing import DTypeLike

from femamg.mesh.contents import MeshError

_WIDE_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_WORD = re.compile(rb"\s*(\S*)")
_BEYOND_NUMBERS = re.compile(rb"[^\s0-9+\-.eE]")


def load(path: Path) -> bytes:
    """The bytes of a file. Text comes without a byte-order mark, and never as UTF-16."""
    try:
        if not path.is_file():
            raise MeshError(f"{path} {'is not a file' if path.exists() else 'does not exist'}")
        data = path.read_bytes()
    except OSError as error:
        raise MeshError(f"{path} cannot be opened: {error.strerror}") from error
    for mark, encoding in _WIDE_MARKS.items():
        if data.startswith(mark):
            data = data.decode(encoding, "replace").encode()
            data = re.sub(rb"\A(<\?xml[^>]*encoding=.)[\w-]+", rb"\1utf-8", data)
    data = data.removeprefix(codecs.BOM_UTF8)
    if b"\n" not in data and b"\0" not in data:
        data = data.replace(b"\r", b"\n")
    return data


def decode(text: bytes) -> str:
    """UTF-8, or else the Western Windows code page, since mesh formats declare none."""
    try:
        return text.decode()
    except UnicodeDecodeError:
        lines = text.split(b"\n")  # one stray byte should not spoil the names on other lines
        return "\n".join(map(decode, lines)) if len(lines) > 1 else text.decode("cp1252", "replace")


def included_lines(data: bytes, path: Path, directive: re.Pattern[str]) -> Iterator[str]:
    """The lines of a text, where a match of `directive` stands for the file that it names."""

    def expand(data: bytes, chain: list[Path]) -> Iterator[str]:
        for line in decode(data).rstrip("\x1a").split("\n"):
            match = directive.match(line)
            if match is None:
                yield line.rstrip()
                continue
            included = chain[-1].parent / match[1].strip().replace("\\", "/")
            if included.resolve() in chain:
                raise MeshError(f"{included} includes itself")
            yield from expand(load(included), [*chain, included.resolve()])

    return expand(data, [path.resolve()])


def numbers(text: bytes | str, dtype: DTypeLike = np.float64) -> np.ndarray:
    """All the numbers in a text, which must hold nothing else."""
    if not text or text.isspace():
        return np.empty(0, dtype)
    with warnings.catch_warnings():
        warnings.simplefilter("error")  # older NumPy only warns of text that it cannot parse
        try:
            return np.fromstring(text, dtype, sep=" ")
        except (ValueError, DeprecationWarning):
            pass
    for word in text.split():
        try:
            float(word)
        except ValueError:
            shown = word if isinstance(word, str) else decode(word)
            raise ValueError(f"{shown[:30]!r} stands where a number should be") from None
    return whole(np.array(text.split(), float)).astype(dtype)


def whole(values: np.ndarray) -> np.ndarray:
    """Integers that were read along with real numbers."""
    if values.dtype.kind != "f":
        return values
    integers = values.astype(np.int64)
    if (integers != values).any():
        raise ValueError(f"{values[integers != values][0]} stands where an integer should be")
    return integers


def parse_xml(data: bytes) -> ElementTree.Element:
    """The root of an XML text. Nothing that it refers to is fetched."""
    data = data.lstrip()
    if not re.match(rb"<\?xml[^>]*encoding", data) and not data.isascii():
        data = decode(data).encode()
    try:
        return ElementTree.fromstring(data)
    except ElementTree.ParseError as error:
        raise ValueError(f"its XML is malformed ({error})") from None


def child(parent: ElementTree.Element, path: str) -> ElementTree.Element:
    found = parent.find(path)
    if found is None:
        raise ValueError(f"a {parent.tag} has no {path}")
    return found


def optional_package(name: str, purpose: str) -> ModuleType:
    try:
        return import_module(name)
    except ImportError as error:
        raise MeshError(
            f"{purpose} needs the package {name}; install it with `pip install {name}`"
        ) from error


def check_size(n_bytes: float, file_size: int) -> None:
    """Refuse an array that no compression could have packed into the file."""
    if not 0 <= n_bytes <= 2000 * file_size:
        raise ValueError(f"an array claims {n_bytes:.3g} bytes in a file of {file_size}")


class Cursor:
    """A place in a file that mixes lines, numbers as text, and binary arrays."""

    def __init__(self, data: bytes) -> None:
        self.data = data
        self.place = 0

    def line(self) -> bytes:
        """The rest of the line, without blanks at either end."""
        if self.place >= len(self.data):
            raise ValueError("the file ends too early")
        end = self.data.find(b"\n", self.place) + 1 or len(self.data)
        line, self.place = self.data[self.place : end], end
        return line.strip()

    def peek(self) -> bytes:
        """The next word, which is empty at the end of the file."""
        match = _WORD.match(self.data, self.place)
        return match[1].rstrip(b"\x1a") if match else b""

    def filled_line(self) -> bytes:
        """The next line that is not blank."""
        while not (line := self.line()):
            pass
        return line

    def binary(self, dtype: DTypeLike, count: int) -> np.ndarray:
        size = np.dtype(dtype).itemsize * int(count)
        if not 0 <= size <= len(self.data) - self.place:
            raise ValueError(f"the file ends before the {count} values that it announces")
        self.place += size
        return np.frombuffer(self.data, dtype, int(count), self.place - size)

    def until(self, marker: bytes) -> bytes:
        end = self.data.find(marker, self.place)
        if end < 0:
            raise ValueError(f"{decode(marker[:40])} is missing")
        text, self.place = self.data[self.place : end], end
        return text

    def text_numbers(self, count: int) -> np.ndarray:
        """The numbers up to the next word, of which there must be `count`."""
        end = self.place
        while match := _BEYOND_NUMBERS.search(self.data, end):
            end = match.start()
            if self.data[end : end + 3].lower() not in (b"nan", b"inf"):
                break
            end += 3
        else:
            end = len(self.data)
        while self.place < end < len(self.data) and self.data[end - 1] in b"eE":
            end -= 1
        values, self.place = numbers(self.data[self.place : end]), end
        if len(values) != count:
            raise ValueError(f"{len(values)} numbers follow where {count} are announced")
        return values


class Numbering:
    """Finds items by the labels that a file gives them, which may have gaps and any order."""

    def __init__(self, labels: np.ndarray, item: str) -> None:
        self._item = item
        self._order = np.argsort(labels, kind="stable").astype(np.int32)
        self._labels = labels[self._order].astype(np.int64)
        steps = np.diff(self._labels)
        if (steps == 0).any():
            raise ValueError(f"{item} {self._labels[steps.argmin()]} is defined twice")
        self._gapless = bool((steps == 1).all())

    def find(self, labels: np.ndarray) -> np.ndarray:
        """The position of each label, or -1."""
        positions = np.full(labels.shape, -1, np.int32)
        for start in range(0, len(labels) if len(self._labels) else 0, 1 << 15):
            chunk = labels[start : start + (1 << 15)].astype(np.int64)
            ranks = chunk - self._labels[0] if self._gapless else self._labels.searchsorted(chunk)
            known = self._labels.take(ranks, mode="clip") == chunk
            positions[start : start + len(chunk)] = np.where(
                known, self._order.take(ranks, mode="clip"), -1
            )
        return positions

    def __call__(self, labels: np.ndarray) -> np.ndarray:
        positions = self.find(labels)
        if positions.size and positions.min() < 0:
            raise ValueError(f"{self._item} {labels[positions < 0][0]} is used but never defined")
        return positions
