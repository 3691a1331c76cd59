"""VTK's XML format for unstructured grids: text, base64 or raw, compressed or not."""

import base64
import re
import zlib
from collections.abc import Callable
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from femamg.mesh.contents import Contents, MeshError, indices
from femamg.mesh.formats.parsing import child, numbers, parse_xml
from femamg.mesh.formats.pieces import append_points, weld
from femamg.mesh.formats.tags import Values, add_cell_tags, add_point_tags
from femamg.mesh.formats.vtk_cells import add_vtk_cells


def read(data: bytes, path: Path) -> Contents:
    arrays = _Arrays(data)
    if arrays.root.get("type") != "UnstructuredGrid":
        raise MeshError(
            f"VTK data of type {arrays.root.get('type')} is not supported; save it as one "
            "UnstructuredGrid, as ParaView's Append Datasets filter makes"
        )
    contents = Contents(np.empty((0, 3)))
    pieces, cell_data, point_data = [], [], []
    for piece in arrays.root.iterfind("UnstructuredGrid/Piece"):
        if int(piece.attrib["NumberOfCells"]) == 0:
            continue
        coordinates = arrays.read(child(piece, "Points/DataArray"))
        points = append_points(
            contents, coordinates.reshape(int(piece.attrib["NumberOfPoints"]), -1)
        )
        cells = _add_cells(contents, piece, arrays, points)
        pieces.append(points)
        cell_data += arrays.values(piece, "CellData", cells)
        point_data += arrays.values(piece, "PointData", points)
    add_cell_tags(contents, cell_data)
    add_point_tags(contents, point_data)
    weld(contents, pieces)
    return contents


def _add_cells(
    contents: Contents, piece: Element, arrays: "_Arrays", points: np.ndarray
) -> np.ndarray:
    nodes, ends, types = (
        arrays.read(child(piece, f"Cells/DataArray[@Name='{name}']"))
        for name in ("connectivity", "offsets", "types")
    )
    count = int(piece.attrib["NumberOfCells"])
    if len(ends) != count:
        raise ValueError(f"there are {len(ends)} cells where {count} are announced")
    if ends[-1] != len(nodes):
        raise ValueError("the offsets of the cells do not fit their list of nodes")
    bounds = np.append(0, ends.astype(np.int64))
    nodes = points[indices(nodes, len(points), "a cell", "point")]
    return add_vtk_cells(contents, types, bounds[:-1], np.diff(bounds), nodes)


class _Arrays:
    """Decodes the DataArray elements of a file."""

    def __init__(self, data: bytes) -> None:
        self.appended, self.raw = memoryview(b""), False
        opening = re.search(rb"<AppendedData([^>]*)>\s*_", data)
        if opening:  # raw bytes are not XML, so they are taken out first
            end = data.rfind(b"</AppendedData>")
            if end < opening.end():
                raise ValueError("the appended data has no end")
            self.appended, self.raw = memoryview(data)[opening.end() : end], b"raw" in opening[1]
            data = data[: opening.end()] + data[end:]
        self.root = parse_xml(data)
        self.order = ">" if self.root.get("byte_order") == "BigEndian" else "<"
        self.header = self._dtype(self.root.get("header_type", "UInt32"))
        self.compressor = self.root.get("compressor")

    def values(self, piece: Element, section: str, owners: np.ndarray) -> list[Values]:
        return [
            Values(array.get("Name", ""), owners, self.read(array))
            for array in piece.iterfind(f"{section}/*")
            if array.tag in ("DataArray", "Array")
        ]

    def read(self, array: Element) -> np.ndarray:
        strings = array.attrib["type"] == "String"
        dtype = self._dtype("UInt8" if strings else array.attrib["type"])
        text = "".join([array.text or "", *(inner.tail or "" for inner in array)])
        layout = array.get("format", "ascii")
        if layout == "ascii":
            values = numbers(text, np.float64 if dtype.kind == "f" else np.int64)
        elif layout == "binary":
            stream = memoryview("".join(text.split()).encode())
            values = np.frombuffer(self._payload(_Stream(stream, False).take), dtype)
        else:
            stream = self.appended[int(array.attrib["offset"]) :]
            values = np.frombuffer(self._payload(_Stream(stream, self.raw).take), dtype)
        if strings:
            return np.array(values.astype("u1").tobytes().decode().split("\0")[:-1], str)
        return values

    def _dtype(self, name: str) -> np.dtype:
        if not re.fullmatch(r"U?Int(8|16|32|64)|Float(32|64)", name):
            raise ValueError(f"arrays of type {name!r} are not supported")
        return np.dtype(name.lower()).newbyteorder(self.order)  # type: ignore[arg-type]

    def _payload(self, take: Callable[[int], bytes]) -> bytes:
        def sizes(count: int) -> list[int]:
            return np.frombuffer(take(count * self.header.itemsize), self.header).tolist()

        if not self.compressor:
            return take(sizes(1)[0])
        n_blocks, block_size, _ = sizes(3)
        return b"".join(self._expand(take(size), block_size) for size in sizes(n_blocks))

    def _expand(self, block: bytes, limit: int) -> bytes:
        if self.compressor == "vtkZLibDataCompressor":
            decompressor = zlib.decompressobj()
        elif self.compressor == "vtkLZMADataCompressor":
            import lzma

            decompressor = lzma.LZMADecompressor()  # type: ignore[assignment]
        else:
            raise MeshError(f"{self.compressor} is not supported; save with ZLib or LZMA")
        expanded = decompressor.decompress(block, limit + 1)
        if not decompressor.eof:
            raise ValueError("a compressed block does not have the size that it announces")
        return expanded


class _Stream:
    """Raw or base64 bytes. A writer may pad the base64 after a header and start again."""

    def __init__(self, data: memoryview, raw: bool) -> None:
        self.data, self.raw, self.ready = data, raw, b""

    def take(self, count: int) -> bytes:
        while len(self.ready) < count:
            missing = count - len(self.ready)
            length = missing if self.raw else 4 * -(-missing // 3)
            if length > len(self.data):
                raise ValueError(f"an array ends before the {count} bytes that it announces")
            chunk, self.data = self.data[:length], self.data[length:]
            self.ready += bytes(chunk) if self.raw else base64.b64decode(chunk, validate=True)
        taken, self.ready = self.ready[:count], self.ready[count:]
        return taken
