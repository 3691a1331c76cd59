"""Nastran bulk data, in small, large or free fields."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from femamg.mesh.contents import CORNERS, Contents, Group, MeshError
from femamg.mesh.formats.parsing import Numbering, included_lines
from femamg.mesh.formats.tags import add_numbered_groups

# Card -> the kind of cell, and its number of nodes with midside nodes.
_CELLS = {
    **dict.fromkeys(("CBAR", "CBEAM", "CROD", "CTUBE"), ("line", 2)),
    **dict.fromkeys(("CTRIA3", "CTRIAR"), ("triangle", 3)),
    **dict.fromkeys(("CQUAD4", "CQUADR", "CSHEAR"), ("quad", 4)),
    **dict.fromkeys(("CPYRA", "CPYRAM"), ("pyramid", 13)),
    **{"CTRIA6": ("triangle", 6), "CQUAD8": ("quad", 8), "CQUAD": ("quad", 9)},
    **{"CQUAD9": ("quad", 9), "CTETRA": ("tetra", 10), "CPENTA": ("wedge", 15)},
    "CHEXA": ("hexahedron", 20),
}
_INCLUDE = re.compile(r"""\s*INCLUDE\s+['"]?([^'"]+)""", re.IGNORECASE)
_COMMENT_NAMES = (
    re.compile(r"\$ANSA_NAME_COMMENT;(\d+);P\w+;([^;]+)"),
    re.compile(r'\$HMNAME PROP\s+(\d+)\s*"([^"]+)"'),
    re.compile(r"\$ Femap.* Property (\d+) : (.+)"),
)
_SHORT_EXPONENT = re.compile(r"(?<=[\d.])(?=[+-])")


def read(data: bytes, path: Path) -> Contents:
    names: dict[int, str] = {}
    cards = defaultdict(list)
    for name, fields in _cards(_bulk_lines(list(included_lines(data, path, _INCLUDE)), names)):
        cards[name].append(fields)
    grids = cards.pop("GRID", [])
    nodes = Numbering(np.array([int(fields[0]) for fields in grids], np.int64), "GRID")
    contents = Contents(_coordinates(grids, cards))
    elements = _add_elements(contents, cards, nodes)
    for group in contents.groups:
        group.name = names.get(group.number or 0)
    _add_sets(contents, cards, nodes, elements)
    # Elements, constraints and sets that are skipped matter more than loads and materials.
    ignored = Counter({name: len(same) for name, same in cards.items() if name[:1].isalpha()})
    for log, wanted in ((contents.warnings, True), (contents.remarks, False)):
        listed = [
            f"{name} ({count})"
            for name, count in ignored.items()
            if count and bool(re.match(r"C(?!ORD)|RB|MPC|SET", name)) == wanted
        ]
        if listed:
            log.append(f"cards that are not read: {', '.join(listed[:20])}")
    return contents


def _bulk_lines(lines: list[str], names: dict[int, str]) -> Iterator[str]:
    """The lines between BEGIN BULK and ENDDATA, without comments, whose names are collected."""
    begins = (i for i, line in enumerate(lines) if re.match(r"(?i)\s*BEGIN\s+BULK", line))
    for line in lines[next(begins, -1) + 1 :]:
        if line.startswith("$"):
            for match in filter(None, (pattern.match(line) for pattern in _COMMENT_NAMES)):
                names[int(match[1])] = match[2].strip()
        elif line.lstrip()[:7].upper() == "ENDDATA":
            return
        elif line := line.partition("$")[0].rstrip():
            yield line.upper().expandtabs(8)
    raise ValueError("the closing line ENDDATA is missing (add it, if the file is complete)")


def _cards(lines: Iterable[str]) -> Iterator[tuple[str, list[str]]]:
    """The name and the fields of each card, with its continuation lines."""
    name, fields = "", [""]
    for line in lines:
        if "," in line:
            head, *row = [field.strip() for field in line.split(",")]
            count = 4 if "*" in head else 8
            if len(row) > count and row[-1][:1] in "+*" and (len(row) == count + 1):
                row.pop()
            row += [""] * (-len(row) % count if row else count)
        else:
            head = line[:8].strip()
            width = 16 if "*" in head else 8
            row = [line[start : start + width].strip() for start in range(8, 72, width)]
        if head[:1] in "+*":
            fields += row
        else:
            yield name, fields
            name, fields = head.rstrip("*_ "), row
    yield name, fields


def _real(field: str) -> float:
    """A number, which may be blank or be written 1.5-3 or 1.5D-3."""
    try:
        return float(field or 0)
    except ValueError:
        return float(_SHORT_EXPONENT.sub("E", field.replace("D", "E")))


def _coordinates(grids: list[list[str]], cards: dict[str, list[list[str]]]) -> np.ndarray:
    if any(len(fields) < 5 for fields in grids):
        raise ValueError("a GRID card lacks its continuation line")
    points = np.array([[_real(field) for field in fields[2:5]] for fields in grids]).reshape(-1, 3)
    default = next((fields[1] for fields in cards.pop("GRDSET", [])), "") or 0
    frames = np.array([int(fields[1] or default) for fields in grids], np.int64)
    systems = {int(f[0]): (kind, f) for kind in "RCS" for f in cards.pop(f"CORD2{kind}", [])}
    for frame in np.unique(frames):
        points[frames == frame] = _to_basic(points[frames == frame], int(frame), systems)
    return points


def _to_basic(
    points: np.ndarray, frame: int, systems: dict[int, tuple[str, list[str]]]
) -> np.ndarray:
    """Cartesian coordinates of points given in a rectangular, cylindrical or spherical frame."""
    if frame == 0:
        return points
    if frame not in systems:
        raise MeshError(
            f"coordinate system {frame} is not defined by a CORD2 card; export in the basic system"
        )
    kind, fields = systems[frame]
    others = {number: system for number, system in systems.items() if number != frame}
    defining = np.array([_real(field) for field in fields[2:11]]).reshape(3, 3)
    origin, on_z, in_xz = _to_basic(defining, int(fields[1] or 0), others)
    z = on_z - origin
    y = np.cross(z, in_xz - origin)
    axes = np.array([axis / np.linalg.norm(axis) for axis in (np.cross(y, z), y, z)])
    r, (a, b) = points[:, 0], np.radians(points[:, 1:].T)
    if kind == "C":
        points = np.column_stack([r * np.cos(a), r * np.sin(a), points[:, 2]])
    elif kind == "S":
        points = (r * np.array([np.sin(a) * np.cos(b), np.sin(a) * np.sin(b), np.cos(a)])).T
    return origin + points @ axes


def _add_elements(
    contents: Contents, cards: dict[str, list[list[str]]], nodes: Numbering
) -> np.ndarray:
    """Add the elements with their properties as groups, and return their labels."""
    tables = defaultdict(list)
    for name in [name for name in cards if name in _CELLS]:
        kind, most = _CELLS[name]
        for fields in cards.pop(name):
            labels = [int(field) for field in fields[2 : 2 + most] if field not in ("", "0")]
            if len(labels) < CORNERS[kind] or not all(fields[2 : 2 + CORNERS[kind]]):
                raise ValueError(f"{name} {fields[0]} lacks some of its corners")
            tables[kind, len(labels)].append([int(fields[0]), int(fields[1] or 0), *labels])
    elements, properties = [np.empty(0, np.int64)], defaultdict(list)
    for (kind, _), rows in tables.items():
        table = np.array(rows, np.int64)
        cells = contents.add_cells(kind, nodes(table[:, 2:]))
        elements.append(table[:, 0])
        properties[kind].append(np.column_stack([cells, table[:, 1]])[table[:, 1] != 0])
    for kind, parts in properties.items():
        add_numbered_groups(contents, kind, *np.concatenate(parts).T)
    return np.concatenate(elements)


def _add_sets(
    contents: Contents, cards: dict[str, list[list[str]]], nodes: Numbering, elements: np.ndarray
) -> None:
    """SET3 cards and the nodes that SPC and SPC1 cards constrain."""
    node_sets: dict[str, list[int]] = defaultdict(list)
    limit = max(len(contents.points), len(elements))
    for fields in cards.pop("SPC1", []):
        node_sets[f"spc:{fields[0]}"] += _ranges(fields[2:], limit)
    for fields in cards.pop("SPC", []):
        node_sets[f"spc:{fields[0]}"] += _ranges(fields[1:5:3], limit)
    for fields in cards.pop("SET3", []):
        name, labels = f"set:{fields[0]}", _ranges(fields[2:], limit)
        if fields[1] == "GRID":
            node_sets[name] += labels
        elif fields[1] == "ELEM":
            cells = Numbering(elements, "element").find(np.array(labels, np.int64))
            contents.groups.append(Group(cells[cells >= 0], name))
        else:
            cards["SET3"].append(fields)
    for name, labels in node_sets.items():
        points = nodes.find(np.array(labels, np.int64))  # a range may skip labels
        contents.node_sets.append(Group(np.unique(points[points >= 0]), name))


def _ranges(fields: list[str], count: int) -> list[int]:
    labels: list[int] = []
    words = iter(filter(None, fields))
    for word in words:
        if word != "THRU":
            labels.append(int(word))
            continue
        last = int(next(words))
        if last - labels[-1] > 100 * count + 10**6:
            raise ValueError(f"the range {labels[-1]} THRU {last} is not plausible")
        labels += range(labels[-1] + 1, last + 1)
    return labels
