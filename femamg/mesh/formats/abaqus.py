"""Abaqus input files: flat, or with parts and instances; element sets, node sets and surfaces."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from femamg.mesh.contents import Contents, Group, MeshError, by_value, join
from femamg.mesh.formats.parsing import Numbering, decode, included_lines, load, numbers, whole

_INCLUDE = re.compile(r'\s*\*INCLUDE\s*,\s*INPUT\s*=\s*"?([^",]+)', re.IGNORECASE)
_FIELD = re.compile(r'(?:"[^"]*"|[^,])+')
_SOLIDS = {4: "tetra", 10: "tetra", 5: "pyramid", 13: "pyramid", 6: "wedge", 15: "wedge"}
_SOLIDS |= dict.fromkeys((8, 20, 27), "hexahedron")
_FLAT = {3: "triangle", 6: "triangle", 4: "quad", 8: "quad", 9: "quad"}
# The start of an element type, with its number of nodes -> the kinds of cell.
_FAMILIES = (
    (r"(?:(?:D?C|DCC|AC|EMC|COH|GK|Q)3D|SC|CSS)(\d+)", _SOLIDS),
    (r"(?:T[23]D|R2D|RB[23]D|RAX|DC1D|AC1D|F2D)([23])", {2: "line", 3: "line"}),
    (r"(?:CP[SE]G?|CG?AX|(?:DCC?|AC|EMC|COH)(?:2D|AX)|(?:M|R|SFM|F)3D|D?S|STRI)(\d)", _FLAT),
)
_BEAM = re.compile(r"(?:B|PIPE)[23]([123])")
_CONNECTOR = re.compile(r"MASS|ROTARYI|HEATCAP|SPRING|DASHPOT|CONN|DCOUP|GAP|JOINT")
_SIDES = {
    "line": "01",
    "triangle": "01 12 20",
    "quad": "01 12 23 30",
    "tetra": "012 031 132 230",
    "pyramid": "0123 041 142 243 340",
    "wedge": "012 354 0341 1452 2530",
    "hexahedron": "0123 4765 0451 1562 2673 3740",
}
_GENERATORS = ("NGEN", "NFILL", "NCOPY", "NMAP", "ELGEN", "ELCOPY", "SYSTEM")
_CONSTRAINTS = ("TIE", "EQUATION", "MPC")


class _Card(NamedTuple):
    keyword: str
    options: dict[str, str]
    lines: list[str]


@dataclass
class _Scope:
    """The nodes and elements of one instance, or of the file outside all instances."""

    prefix: str = ""
    labels: dict[str, list[np.ndarray]] = field(default_factory=lambda: {"node": [], "element": []})
    numbers: dict[str, list[np.ndarray]] = field(
        default_factory=lambda: {"node": [], "element": []}
    )
    numberings: dict[str, Numbering] = field(default_factory=dict)
    sets: dict[tuple[str, str], Group] = field(default_factory=dict)

    def define(self, item: str, labels: np.ndarray, numbers: np.ndarray) -> None:
        self.labels[item].append(labels)
        self.numbers[item].append(numbers)
        self.numberings.pop(item, None)

    def find(self, item: str, labels: np.ndarray) -> np.ndarray:
        if item not in self.numberings:
            self.labels[item] = [join(self.labels[item])]
            self.numbers[item] = [join(self.numbers[item])]
            self.numberings[item] = Numbering(self.labels[item][0], item)
        return self.numbers[item][0][self.numberings[item](labels)]

    def within(self, item: str, first: int, last: int, step: int = 1) -> np.ndarray:
        """The items in a range of labels, which may skip some."""
        labels = join(self.labels[item])
        if last > labels.max(initial=0) and not (labels >= first).any():
            raise ValueError(f"{item} {first} is used but never defined")
        chosen = (labels >= first) & (labels <= last) & ((labels - first) % (step or 1) == 0)
        return join(self.numbers[item])[chosen]


def read(data: bytes, path: Path) -> Contents:
    cards = list(_cards(data, path))
    contents = _Reader().read(cards)
    _check_ending(contents, cards[-1], finished=data.rstrip(b" \t\x1a").endswith(b"\n"))
    return contents


def _cards(data: bytes, path: Path) -> Iterator[_Card]:
    """Each keyword line with its options and the data lines below it."""
    card = _Card("", {}, [])
    lines = (line.strip() for line in included_lines(data, path, _INCLUDE))
    for line in lines:
        if not line or line.startswith("**"):
            continue
        if line.startswith("*"):
            yield card
            card = _keyword(line)
            if card.keyword in ("NODE", "ELEMENT") and "INPUT" in card.options:
                text = decode(load(path.parent / card.options["INPUT"]))
                card.lines.extend(filter(str.strip, text.splitlines()))
        elif not card.lines and re.match(r"[A-Za-z ]+=", line):  # more options
            card.options.update(_keyword(f"*,{line}").options)
        else:
            card.lines.append(line)
    yield card


def _keyword(line: str) -> _Card:
    keyword, *options = _FIELD.findall(line)
    pairs = (option.partition("=") for option in options)
    return _Card(
        keyword[1:].upper().replace(" ", ""),
        {key.strip().upper(): value.strip().strip('"') for key, _, value in pairs},
        [],
    )


def _fields(line: str) -> list[str]:
    return [word.strip().replace('"', "") for word in _FIELD.findall(line) if word.strip()]


def _numbers(lines: list[str], dtype: type) -> np.ndarray:
    return numbers(" ".join(lines).replace(",", " ").replace("D", "e").replace("d", "e"), dtype)


class _Reader:
    def __init__(self) -> None:
        self.contents = Contents(np.empty((0, 3)))
        self.top = _Scope()
        self.instances: dict[str, _Scope] = {}

    def read(self, cards: list[_Card]) -> Contents:
        parts: dict[str, list[_Card]] = {}
        instances, outside = [], []
        stream = iter(cards)
        for card in stream:
            if card.keyword == "PART":
                parts[card.options["NAME"].upper()] = _until(stream, "ENDPART")
            elif card.keyword == "INSTANCE":
                instances.append((card, _until(stream, "ENDINSTANCE")))
            else:
                outside.append(card)
        keywords = [card.keyword for card in outside]
        if keywords.count("ASSEMBLY") > keywords.count("ENDASSEMBLY"):
            raise ValueError("*END ASSEMBLY is missing")
        if not instances:
            instances = [(_Card("", {"NAME": name, "PART": name}, []), []) for name in parts]
        for card, inner in instances:
            name = card.options["NAME"]
            scope = self.instances[name.upper()] = _Scope(f"{name}." if len(instances) > 1 else "")
            start = len(self.contents.points)
            self._add(parts[card.options["PART"].upper()] + inner, scope)
            self.contents.points[start:] = _placed(self.contents.points[start:], card.lines)
        self._add(outside, self.top)
        constraints = sorted({f"*{card.keyword}" for card in cards if card.keyword in _CONSTRAINTS})
        if constraints:
            self.contents.warnings.append(
                f"the constraints {', '.join(constraints)} are ignored, with any periodicity or "
                "contact that they express"
            )
        return self.contents

    def _add(self, cards: list[_Card], scope: _Scope) -> None:
        steps = {
            "NODE": self._nodes,
            "ELEMENT": self._elements,
            "NSET": self._set,
            "ELSET": self._set,
            "SURFACE": self._surface,
        }
        stage = {"NODE": 0, "ELEMENT": 1, "SURFACE": 3}  # a card may refer to one below it
        for card in sorted(cards, key=lambda card: stage.get(card.keyword, 2)):
            if card.keyword in _GENERATORS and card.lines:
                raise MeshError(f"*{card.keyword} is not supported; export the mesh in full")
            if card.keyword in steps:
                steps[card.keyword](card, scope)

    def _extend(self, scope: _Scope, item: str, name: str | None, members: np.ndarray) -> Group:
        group = Group(members, scope.prefix + (name or ""))
        if name and (item, name.upper()) in scope.sets:
            group = scope.sets[item, name.upper()]
            group.members = np.union1d(group.members, members)
        elif name:
            scope.sets[item, name.upper()] = group
            (self.contents.node_sets if item == "node" else self.contents.groups).append(group)
        return group

    def _nodes(self, card: _Card, scope: _Scope) -> None:
        if card.options.get("SYSTEM", "R").upper() != "R":
            raise MeshError("only Cartesian nodes are supported; export the mesh in full")
        table = np.zeros((len(card.lines), 4))
        widths = np.array([line.rstrip(", ").count(",") + 1 for line in card.lines], int)
        for width, rows in by_value(widths):
            lines = [re.sub(r",\s*(?=,)", ",0", card.lines[row].rstrip(", ")) for row in rows]
            values = _numbers(lines, np.float64)
            if len(values) != width * len(rows) or width < 2:
                raise ValueError("a node lacks its coordinates, or a comma between them")
            table[rows, : min(width, 4)] = values.reshape(-1, width)[:, :4]
        points = len(self.contents.points) + np.arange(len(table), dtype=np.int32)
        self.contents.points = np.vstack([self.contents.points, table[:, 1:]])
        scope.define("node", whole(table[:, 0]), points)
        self._extend(scope, "node", card.options.get("NSET"), points)

    def _elements(self, card: _Card, scope: _Scope) -> None:
        name = card.options["TYPE"].upper()
        if _CONNECTOR.match(name):  # these have no extent, but sets may list them
            self.contents.remarks.append(f"{name} elements count as points")
            firsts = [_fields(line)[:2] for line in card.lines]
            labels = np.array([int(fields[0]) for fields in firsts], np.int64)
            kind, nodes = "vertex", self._members(scope, "node", [f[1] for f in firsts])[:, None]
        else:
            kind, size = _element_type(name)
            values = _numbers(card.lines, np.int64)
            if len(values) % (size + 1):
                raise ValueError(f"a {name} element does not have its {size} nodes")
            table = values.reshape(-1, size + 1)
            labels, nodes = table[:, 0], scope.find("node", table[:, 1:])
        if kind == "line" and nodes.shape[1] == 3:
            nodes = _ends_first(nodes, self.contents.points)
        cells = self.contents.add_cells(kind, nodes)
        scope.define("element", labels, cells)
        self._extend(scope, "element", card.options.get("ELSET"), cells)

    def _members(self, scope: _Scope, item: str, words: list[str]) -> np.ndarray:
        """The items that labels and names of sets stand for, either perhaps after an instance."""
        labels = np.array([int(word) for word in words if word.isdigit()], np.int64)
        parts = [scope.find(item, labels)]
        for word in (word.upper() for word in words if not word.isdigit()):
            instance, _, rest = word.partition(".")
            if (item, word) in scope.sets:
                parts.append(scope.sets[item, word].members)
            elif instance in self.instances and rest:
                parts.append(self._members(self.instances[instance], item, [rest]))
            else:
                raise ValueError(f"the {item} set {word[:40]!r} is used but never defined")
        return join(parts)

    def _set(self, card: _Card, scope: _Scope) -> None:
        item = "node" if card.keyword == "NSET" else "element"
        source = scope
        if "INSTANCE" in card.options:
            source = self.instances[card.options["INSTANCE"].upper()]
        if "GENERATE" in card.options:
            members = join([source.within(item, *map(int, _fields(line))) for line in card.lines])
        else:
            members = self._members(source, item, _fields(",".join(card.lines)))
        if item == "node" and "ELSET" in card.options:
            cells = self._members(source, "element", [card.options["ELSET"]])
            members = join([members, self.contents.points_of(cells)])
        self._extend(scope, item, card.options[card.keyword], np.unique(members))

    def _surface(self, card: _Card, scope: _Scope) -> None:
        name, kind = card.options["NAME"], card.options.get("TYPE", "ELEMENT").upper()
        rows = [_fields(line.upper()) for line in card.lines]
        if kind == "NODE":
            self._extend(scope, "node", name, self._members(scope, "node", [r[0] for r in rows]))
        elif kind == "ELEMENT" and "COMBINE" not in card.options:
            sides: dict[str, list[str]] = {}
            for row in rows:
                sides.setdefault(row[1] if len(row) > 1 else "", []).append(row[0])
            facets = [
                self._sides(self._members(scope, "element", words), side)
                for side, words in sides.items()
            ]
            group = self._extend(scope, "surface", name, join(facets))
            group.dimension, group.outer_only = self.contents.dimension - 1, set(sides) == {""}
        else:
            self.contents.warnings.append(f"the surface {name!r} lists no faces, and is ignored")

    def _sides(self, cells: np.ndarray, side: str) -> np.ndarray:
        """The facets for a face identifier. With none, a solid gives all its faces."""
        contents = self.contents
        if re.fullmatch(r"[SE]\d", side):
            return contents.add_sides(cells, np.full(len(cells), int(side[1]) - 1), _SIDES)
        if side not in ("", "SPOS", "SNEG"):
            raise ValueError(f"{side[:20]!r} names no face of an element")
        solid = (contents.cell_dimensions()[cells] == contents.dimension) & (not side)
        facets = [cells[~solid]]
        for start, block in list(contents.numbered_blocks()):
            here = cells[solid & (cells >= start) & (cells < start + len(block.nodes))]
            count = len(_SIDES.get(block.kind, "").split())
            sides = np.tile(np.arange(count), len(here))
            facets.append(contents.add_sides(np.repeat(here, count), sides, _SIDES))
        return join(facets)


def _until(cards: Iterator[_Card], end: str) -> list[_Card]:
    inner: list[_Card] = []
    for card in cards:
        if card.keyword == end:
            return inner
        inner.append(card)
    raise ValueError(f"*END {end[3:]} is missing")


def _element_type(name: str) -> tuple[str, int]:
    if beam := _BEAM.match(name):
        return "line", 3 if beam[1] == "2" else 2
    for pattern, kinds in _FAMILIES:
        match = re.match(pattern, name)
        if match and int(match[1]) in kinds:
            return kinds[int(match[1])], int(match[1])
    raise MeshError(f"element type {name} is not supported; use continuum or shell elements")


def _ends_first(nodes: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Abaqus lists the midpoint of a line second, but some converters list it last."""
    to_second, to_third = np.linalg.norm(points[nodes[:, 1:]] - points[nodes[:, :1]], axis=2).T
    return np.where((to_third > to_second)[:, None], nodes[:, [0, 2, 1]], nodes)


def _placed(points: np.ndarray, lines: list[str]) -> np.ndarray:
    """The points of an instance: translated, then rotated in degrees about a line."""
    for line in lines:
        values = _numbers([line], np.float64)
        if len(values) <= 3:
            points = points + np.pad(values, (0, 3 - len(values)))
            continue
        origin, angle = values[:3], np.radians(values[6])
        axis = (values[3:6] - origin) / np.linalg.norm(values[3:6] - origin)
        along = np.outer((points - origin) @ axis, axis)
        across = points - origin - along
        points = origin + along + np.cos(angle) * across + np.sin(angle) * np.cross(axis, across)
    return points


def _check_ending(contents: Contents, last: _Card, finished: bool) -> None:
    """The format has no closing line, so a cut can only be inferred."""
    if not contents.blocks:
        raise ValueError("there is no *ELEMENT with data")
    if (
        not finished
        and last.keyword not in ("ENDSTEP", "ENDPART", "ENDASSEMBLY")
        and not last.lines
    ):
        raise ValueError(f"it breaks off at *{last.keyword[:30]}")
    used = np.zeros(len(contents.points), bool)
    for block in contents.blocks:
        used[block.nodes] = True
    if last.keyword == "ELEMENT" and not used.all():
        doubt = f"it ends in a list of elements that leaves {(~used).sum()} nodes unused"
        if not finished or used.mean() < 0.5:
            raise ValueError(doubt)
        contents.warnings.append(f"the file may have been cut short: {doubt}")
    elif not finished and last.keyword in ("ELEMENT", "ELSET", "NSET", "SURFACE"):
        contents.warnings.append(
            "the last line has no line end, so the file may have been cut short"
        )
