"""`--links`: a table that adds to the links of a network, which may have come in any format."""

import re
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from bgnd_core.errors import InputError, located, quoted, unknown
from bgnd_core.model.circuits import BACK
from bgnd_core.model.units import Unit, split_quantity, unit_in
from bgnd_core.notes import counted, warn
from bgnd_core.plugin import Link, TextFile
from bgnd_core.readers.findings import DetailedTopology, PerDirection
from bgnd_core.readers.tables.columns import Columns, choices_of, no_header, with_header
from bgnd_core.readers.tables.links import Cell, cell_value
from bgnd_core.readers.tables.numbers import BLANKS, DASHES
from bgnd_core.readers.tables.roles import NAMES, NAMING_ROLES
from bgnd_core.readers.tables.sheet import sheets
from bgnd_core.readers.tables.sides import merge_sides, sided_headers
from bgnd_core.readers.words import on_line

#: A link's place in the topology, and whether the direction that is meant runs against it.
_Arc = tuple[int, bool]

# What one end says of these holds for the way back too, unless that has a row or a value of its own.
_SHARED_ROLES = ("capacity", "latency", "length", "group", "circuit", "open", "closed")
_OWN_ROLES = ("metric", "interface", "address")
_NUMERIC_ROLES = ("capacity", "latency", "length", "metric")
# How many links a bundle has, before or after the capacity of one.
_MEMBERS = re.compile(r"(?i)^\d{1,4} ?[x×*] ?(?=\d)|(?<=[a-z/]) ?[x×*] ?\d{1,4}$")


def apply_link_table(file: TextFile, topology: DetailedTopology, notes: list[str]) -> None:
    with located(file.name):
        columns = _columns_of(file)
        columns.assign(("from", "to", "id") if with_header(columns.sheet) else ("id",))
        columns.take_units_row(notes)
        table = _Details(columns, topology, notes)
        rows: dict[_Arc, tuple[int, dict[str, Any]]] = {}
        for line, arc, values in table.rows():
            if arc in rows:
                raise on_line(line, f"this is the same link, from the same end, as line {rows[arc][0]}")
            rows[arc] = line, values
    for arc, (line, values) in rows.items():
        reverse = table.reverse(arc)
        for header, value in values.items():
            table.give(arc, header, value, back_too=reverse not in rows)
        # A later fault in the link's values may be this row's.
        for place in {arc[0], reverse[0] if reverse and reverse not in rows else arc[0]}:
            topology.links[place].place = f"{topology.links[place].place}, with line {line} of {file.name}"
    topology.detail_columns = {file.name: table.added()}
    notes += [f"{file.name} adds to {counted(len(rows), 'link')}.", *columns.where_note()]
    if table.strangers:
        line, what = table.strangers[0]
        sentence = f"{file.name}: line {line}: the network has no link {what}"
        if not rows:
            raise InputError(f"{sentence}, nor any other of this table")
        warn(notes, f"{sentence}. Such rows are left out: {len(table.strangers):,}.")
    elif not rows and not columns.tests:
        warn(notes, f"{file.name} has no rows under its header, so it changes no link.")


def _columns_of(file: TextFile) -> Columns:
    candidates, choices = list(sheets(file)), choices_of(file)
    for sheet in candidates:
        if found := with_header(sheet):
            return found
        for line, cells in sheet.top:
            if len(cells) > 1 and any(choices.columns(cells, role) for role in ("address", "id")):
                return Columns(sheet, line, cells)
    raise no_header(candidates, "address, interface, capacity; or from, to, capacity")


class _Details:
    def __init__(self, columns: Columns, topology: DetailedTopology, notes: list[str]) -> None:
        self._columns, self._links = columns, topology.links
        self._is_two_way = [link.both_ways or not topology.directed for link in topology.links]
        self._nodes = {
            alias: name for name, node in topology.nodes.items() for alias in (*node.aliases, node.label or name)
        }
        self._nodes |= {name: name for name in topology.nodes}
        self._headers = {
            column: header
            for column, header in enumerate(columns.headers)
            if header and column not in columns.roles.values()
        }
        self._numbers = {column: columns.numbers([column], notes) for column in self._headers}
        self._sided = sided_headers(list(self._headers.values()))
        names = [
            header for header in self._headers.values() if not any(header in sides for sides in self._sided.values())
        ]
        self._names = list(dict.fromkeys([*names, *self._sided]))
        self._roles = {
            self._names[column]: role
            for role in (*_SHARED_ROLES, *_OWN_ROLES)
            for column in columns.choices.every(self._names, role)
        }
        keys = list(dict.fromkeys(str(key) for link in self._links for key in link.attributes))
        #: For each role, the attribute that has it already.
        self._keys = {role: keys[found[0]] for role in NAMES if (found := columns.choices.columns(keys, role))}
        self._by: dict[Any, list[_Arc]] = defaultdict(list)
        for arc in self._arcs():
            link, (source, target) = self._links[arc[0]], self._ends(arc)
            self._by[source, target].append(arc)
            self._by["id", f"{link.id}{BACK * arc[1]}"].append(arc)
            if address := _side(link.attributes.get(self._keys.get("address", "")), arc[1]):
                self._by["address", _bare(address)].append(arc)
        #: The rows that match no link: their lines, and what they name.
        self.strangers: list[tuple[int, str]] = []

    def rows(self) -> Iterator[tuple[int, _Arc, dict[str, Any]]]:
        roles = {side: role for name, role in self._roles.items() for side in (name, *self._sided.get(name, ()))}
        for line, cells in self._columns.rows():
            with located(f"line {line}"):
                values = {
                    header: value
                    for column, header in self._headers.items()
                    if (value := self._value(column, cells[column], roles.get(header))) is not None
                }
                merge_sides(values, self._sided, forth=True, back=True)
                arc = self._matching(line, cells, values)
            if arc:
                yield line, arc, {name: values[name] for name in self._names if name in values}

    def _value(self, column: int, text: str, role: str | None) -> Any:
        """None leaves the network's own value. A number is checked now, since it replaces one that was sound."""
        if role in NAMING_ROLES:
            return text.replace("\xa0", " ") or None
        if role in _NUMERIC_ROLES and (text.casefold() in BLANKS or text in DASHES):
            return None
        value = cell_value(self._numbers[column], text)
        if role in _NUMERIC_ROLES and isinstance(value, Cell):
            amount = split_quantity(_MEMBERS.sub("", text), rate=True)[0] if role == "capacity" else text
            if role in ("latency", "length"):
                amount = split_quantity(text, rate=False)[0]
            value.numbers.read(amount, quoted(self._headers[column]))
        return value

    def added(self) -> dict[str, str]:
        """The attribute that each column has gone into."""
        return {name: self._key(name) for name in self._names}

    def reverse(self, arc: _Arc) -> _Arc | None:
        link, (source, target) = self._links[arc[0]], self._ends(arc)
        if self._is_two_way[arc[0]]:
            return arc[0], not arc[1]
        name, opposite = str(link.id), self._by.get((target, source), [])
        partner = self._by.get(("id", name.removesuffix(BACK) if name.endswith(BACK) else name + BACK))
        return partner[0] if partner else opposite[0] if len(opposite) == len(self._by[source, target]) == 1 else None

    def give(self, arc: _Arc, header: str, value: Any, back_too: bool) -> None:
        key, reverse = self._key(header), self.reverse(arc)
        forth, back = value if isinstance(value, PerDirection) else (value, None)
        if back is None and back_too and self._roles.get(header) not in _OWN_ROLES:
            back = forth
        for each, given in ((arc, forth), (reverse, back)):
            if each and given is not None:
                self._set(each, key, _with_unit(given, unit_in(header) if key != header else None))

    def _key(self, header: str) -> str:
        role = self._roles.get(header)
        return self._keys.get(role, header) if role and role not in ("group", "open", "closed") else header

    def _set(self, arc: _Arc, key: str, value: Any) -> None:
        attributes = self._links[arc[0]].attributes
        if self._is_two_way[arc[0]]:
            other = _side(attributes.get(key), not arc[1])
            value = value if other == value else PerDirection(*((other, value) if arc[1] else (value, other)))
        attributes[key] = value

    def _matching(self, line: int, cells: list[str], values: dict[str, Any]) -> _Arc | None:
        roles = self._columns.roles
        stated = next((_side(values.get(name), False) for name, role in self._roles.items() if role == "address"), None)
        ends = [cells[roles[end]] for end in ("from", "to") if end in roles]
        known = tuple(self._nodes.get(end) for end in ends)
        if (
            stated
            and "address" in self._keys
            and ((found := self._by.get(("address", _bare(stated)))) or not all(ends) or not ends)
        ):
            what = f"with the address {stated}"
            if found and all(ends) and ends and known != self._ends(found[0]):
                raise InputError(
                    f"{stated} is {quoted(self._ends(found[0])[0])}'s address towards {quoted(self._ends(found[0])[1])}"
                )
        elif "id" in roles and (found := self._by.get(("id", cells[roles["id"]]))):
            what = f"with the id {quoted(cells[roles['id']])}"
        elif len(ends) == 2 and all(ends):
            for end in (end for end in ends if end not in self._nodes):
                raise unknown("node", end, self._nodes)
            found, what = self._by.get(known), f"from {quoted(ends[0])} to {quoted(ends[1])}"
        else:
            found, what = None, "with this row's address, id or two ends"
        if found and len(found) > 1:
            ids = ", ".join(f"{self._links[place].id}{BACK * back}" for place, back in found[:4])
            raise InputError(f"there are {len(found)} links {what}; say which by its 'address', or by its 'id': {ids}")
        if not found:
            self.strangers.append((line, what))
        return found[0] if found else None

    def _arcs(self) -> Iterator[_Arc]:
        return ((place, back) for place, both in enumerate(self._is_two_way) for back in (False, True)[: 1 + both])

    def _ends(self, arc: _Arc) -> tuple[str, str]:
        link: Link = self._links[arc[0]]
        return (link.target, link.source) if arc[1] else (link.source, link.target)


def _side(value: Any, back: bool) -> Any:
    return value[back] if isinstance(value, PerDirection) else value


def _bare(address: Any) -> str:
    return str(address).partition("/")[0].lower()


def _with_unit(value: Any, unit: Unit | None) -> Any:
    """A value that moves under another header takes its own header's unit along."""
    if unit is None or (isinstance(value, Cell) and split_quantity(value, rate=True)[1]):
        return value
    if not isinstance(value, Cell):
        return f"{value} {unit.name}"
    cell = Cell(f"{value} {unit.name}")
    cell.numbers = value.numbers
    return cell
