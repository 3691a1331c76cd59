"""Exodus II: element blocks, element sets, side sets and node sets."""

import io
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from femamg.mesh.contents import Contents, Group, MeshError, indices
from femamg.mesh.formats.parsing import check_size, decode, optional_package

# The start of an element type -> the kind of cell.
_KINDS = {
    **{"SPH": "vertex", "CIR": "vertex", "BAR": "line", "BEA": "line", "TRU": "line"},
    **{"EDG": "line", "ROD": "line", "TRI": "triangle", "QUA": "quad", "SHE": "quad"},
    **{"TET": "tetra", "PYR": "pyramid", "WED": "wedge", "HEX": "hexahedron"},
}
_SIDES = {
    "line": "01 01",
    "triangle": "01 12 20",
    "quad": "01 12 23 30",
    "tetra": "013 123 032 021",
    "pyramid": "014 124 234 304 0321",
    "wedge": "0143 1254 0352 021 345",
    "hexahedron": "0154 1265 2376 0473 0321 4567",
}
# The first two sides of a shell are its faces.
_SHELL_SIDES = {"triangle": "012 021 01 12 20", "quad": "0123 0321 01 12 23 30"}


def read(data: bytes, path: Path) -> Contents:
    if data[:4] in (b"CDF\1", b"CDF\2"):
        from scipy.io import netcdf_file  # unlike the C library, it notices a truncated file

        with netcdf_file(io.BytesIO(data)) as file:
            return _Reader(file.variables, len(data)).read()
    if not data.startswith((b"CDF\5", b"\x89HDF")):
        raise ValueError("it is not a netCDF file")
    netcdf = optional_package("netCDF4", "Exodus in the netCDF-4 or CDF-5 format")
    with netcdf.Dataset("mesh", memory=data) as file:
        file.set_auto_maskandscale(False)
        file.set_auto_chartostring(False)
        return _Reader(file.variables, len(data)).read()


class _Reader:
    def __init__(self, variables: dict[str, Any], file_size: int) -> None:
        self.variables, self.file_size = variables, file_size

    def read(self) -> Contents:
        if "coord" in self.variables:
            contents = Contents(self._array("coord").T)
        else:
            axes = ["coordx", *(name for name in ("coordy", "coordz") if name in self.variables)]
            contents = Contents(np.column_stack([self._array(name) for name in axes]))
        shells = self._add_blocks(contents)
        for group, index in self._groups("els", "elem_els"):
            group.members = self._members(f"elem_els{index}", len(shells), "cell")
            contents.groups.append(group)
        for group, index in self._groups("ss", "elem_ss"):
            cells = self._members(f"elem_ss{index}", len(shells), "cell")
            sides = self._array(f"side_ss{index}") - 1 if len(cells) else cells
            facets = [
                contents.add_sides(cells[chosen], sides[chosen], table)
                for chosen, table in ((~shells[cells], _SIDES), (shells[cells], _SHELL_SIDES))
            ]
            group.members, group.dimension = np.concatenate(facets), contents.dimension - 1
            contents.groups.append(group)
        for group, index in self._groups("ns", "node_ns"):
            group.members = self._members(f"node_ns{index}", len(contents.points), "point")
            contents.node_sets.append(group)
        return contents

    def _array(self, name: str) -> np.ndarray:
        if name not in self.variables:
            raise ValueError(f"the variable {name} is missing")
        check_size(np.prod(self.variables[name].shape, dtype=float), self.file_size)
        values = np.asarray(self.variables[name][:])
        return values.astype(values.dtype.newbyteorder("="))

    def _members(self, name: str, limit: int, item: str) -> np.ndarray:
        if name not in self.variables:  # an empty set has no variable
            return np.empty(0, np.int32)
        return indices(self._array(name) - 1, limit, "a set", item)

    def _groups(self, prefix: str, members: str) -> Iterator[tuple[Group, int]]:
        """Each block or set, still empty, and the index in the names of its variables."""
        count = sum(name.removeprefix(members).isdigit() for name in self.variables)
        ids = f"{prefix}_prop1"
        numbers = self._array(ids).tolist() if ids in self.variables else range(1, count + 1)
        if len(numbers) < count:
            raise ValueError(f"{ids} has {len(numbers)} numbers for {count} groups")
        names = f"{prefix}_names"
        rows = self._array(names) if names in self.variables else np.empty(0)
        status = f"{prefix}_status"
        active = self._array(status) if status in self.variables else np.zeros(len(numbers))
        for i, number in enumerate(numbers):
            if active[i] == 1 and f"{members}{i + 1}" not in self.variables:
                raise ValueError(f"the variable {members}{i + 1} is missing")
            name = decode(rows[i].tobytes().split(b"\0")[0]).strip() if i < len(rows) else ""
            yield Group(np.empty(0, np.int32), name or None, int(number)), i + 1

    def _add_blocks(self, contents: Contents) -> np.ndarray:
        """Add the element blocks, and tell which cells are shells."""
        shells = [np.empty(0, bool)]
        for group, index in self._groups("eb", "connect"):
            contents.groups.append(group)
            if f"connect{index}" not in self.variables:
                continue
            name = self.variables[f"connect{index}"].elem_type
            name = (name if isinstance(name, str) else decode(name)).upper()
            if name[:3] not in _KINDS:
                raise MeshError(f"{name} elements are not supported; split them into simplices")
            kind, nodes = _KINDS[name[:3]], self._array(f"connect{index}") - 1
            if name.startswith("SHE"):
                kind = {2: "line", 3: "triangle", 6: "triangle"}.get(nodes.shape[1], kind)
            group.members = contents.add_cells(kind, nodes)
            shell = "SHELL" in name or (kind == "triangle" and contents.points.shape[1] == 3)
            shells.append(np.full(len(nodes), shell and kind != "line"))
        return np.concatenate(shells)
