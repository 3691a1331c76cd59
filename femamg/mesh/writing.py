"""Binary VTU files, streamed from the arrays without a second copy of the mesh."""

import base64
import os
from collections.abc import Mapping
from typing import BinaryIO

import numpy as np

from femamg.atomic import whole_file
from femamg.kernels.mesh.encoding import LETTER_PAIRS, encode_triples
from femamg.mesh import vtu_names
from femamg.mesh.mesh import Mesh
from femamg.mesh.output_points import output_points

_VTK_TYPES = {"triangle": (5, 22), "quad": (9, 28), "tetra": (10, 24), "hexahedron": (12, 29)}
_KINDS = {"f": "Float", "i": "Int", "u": "UInt"}
_BLOCK = 3 * 2**18  # a multiple of 3 bytes, so that the encoded blocks join without padding

Arrays = Mapping[str, np.ndarray]


def write_vtu(
    path: str | os.PathLike[str],
    mesh: Mesh,
    cell_data: Arrays,
    point_data: Arrays | None = None,
    *,
    quadratic: bool = False,
    node_data: Arrays | None = None,
    patches: np.ndarray | None = None,
) -> None:
    """Write the mesh, its regions and the arrays. A complex u becomes u_real and u_imag.

    `quadratic` cells have the nodes of `mesh.quadratic_nodes()`. `node_data` holds each cell's
    own values at its nodes, in shape (cells, nodes, ...). They are averaged among the cells that
    have one label in `patches`, and jump between the others; by default no two cells have.
    """
    numbers = _region_numbers(mesh)
    points, nodes, at_points = output_points(
        mesh, point_data or {}, quadratic, node_data or {}, patches
    )
    count, width = nodes.shape
    cells = {
        "connectivity": nodes.ravel(),
        "offsets": width * np.arange(1, count + 1),
        "types": np.full(count, _VTK_TYPES[mesh.cell_type][quadratic], np.uint8),
    }
    at_cells = {**cell_data, **_region_arrays(mesh, numbers)}
    if mesh.cell_numbers is not None:
        at_cells[vtu_names.CELL_NUMBER] = mesh.cell_numbers
    names = {vtu_names.REGION_PREFIX + name: np.array([number]) for name, number in numbers.items()}
    with whole_file(path) as stream:
        stream.write(
            b'<?xml version="1.0"?>\n<VTKFile type="UnstructuredGrid" version="1.0" '
            b'byte_order="LittleEndian" header_type="UInt64">\n<UnstructuredGrid>\n'
        )
        _write_section(stream, "FieldData", names)
        stream.write(b'<Piece NumberOfPoints="%d" NumberOfCells="%d">\n' % (len(points), count))
        _write_section(stream, "Points", {"Points": points})
        _write_section(stream, "Cells", cells)
        _write_section(stream, "PointData", at_points)
        _write_section(stream, "CellData", at_cells)
        stream.write(b"</Piece>\n</UnstructuredGrid>\n</VTKFile>\n")


def _region_numbers(mesh: Mesh) -> dict[str, int]:
    """The file's number for each region, or else a new one. No two regions share a number."""
    wanted = {name: number for number, name in mesh.region_numbers.items() if name in mesh.regions}
    wanted |= {name: int(name) for name in mesh.regions if name.isdecimal() and len(name) < 10}
    numbers = {name: number for number, name in {n: name for name, n in wanted.items()}.items()}
    unnumbered = [name for name in mesh.regions if name not in numbers]
    first = max([0, *numbers.values()]) + 1
    numbers |= {name: number for number, name in enumerate(unnumbered, first)}
    return {name: numbers[name] for name in mesh.regions}


def _region_arrays(mesh: Mesh, numbers: dict[str, int]) -> dict[str, np.ndarray]:
    """One number a cell. A region that a later one overlaps also gets a mask of its own."""
    taken = set(numbers.values())
    region = np.full(len(mesh.cells), min(taken) - 1 if 0 in taken else 0, np.int64)
    arrays: dict[str, np.ndarray] = {vtu_names.REGION: region}
    for name, cells in mesh.regions.items():
        region[cells] = numbers[name]
    for name, cells in mesh.regions.items():
        if (region[cells] != numbers[name]).any():
            mask = arrays[vtu_names.MASK_PREFIX + name] = np.zeros(len(mesh.cells), np.uint8)
            mask[cells] = 1
    return arrays


def _write_section(stream: BinaryIO, tag: str, arrays: Arrays) -> None:
    if not arrays:
        return
    stream.write(f"<{tag}>\n".encode())
    for name, array in arrays.items():
        if np.iscomplexobj(array):
            _write_array(stream, f"{name}_real", array.real)
            _write_array(stream, f"{name}_imag", array.imag)
        else:
            _write_array(stream, name, array)
    stream.write(f"</{tag}>\n".encode())


def _write_array(stream: BinaryIO, name: str, array: np.ndarray) -> None:
    if array.shape[1:] in ((2,), (2, 2)):  # VTK's vectors and tensors are three-dimensional
        array = np.pad(array, [(0, 0)] + [(0, 1)] * (array.ndim - 1))
    if array.ndim > 2:
        array = array.reshape(len(array), -1)
    if array.dtype == bool:
        array = array.view(np.uint8)
    array = np.ascontiguousarray(array, array.dtype.newbyteorder("<"))
    components = f' NumberOfComponents="{array.shape[1]}"' if array.ndim == 2 else ""
    stream.write(
        f'<DataArray type="{_KINDS[array.dtype.kind]}{8 * array.itemsize}" '
        f'Name="{vtu_names.to_xml(name)}"'
        f'{components} NumberOfTuples="{len(array)}" format="binary">\n'.encode()
    )
    data = array.reshape(-1).view(np.uint8)
    stream.write(base64.b64encode(len(data).to_bytes(8, "little") + data[:1].tobytes()))
    count, letters = len(data[1:]) // _BLOCK, np.empty((_BLOCK // 3, 2), np.uint16)
    for block in data[1 : 1 + count * _BLOCK].reshape(count, _BLOCK // 3, 3):
        encode_triples(block, LETTER_PAIRS, letters)
        stream.write(letters.data)
    stream.write(base64.b64encode(data[1 + count * _BLOCK :].data))
    stream.write(b"\n</DataArray>\n")
