"""Open Matrix files: matrices in HDF5, with lookups that name the zones of their rows and columns."""

from contextlib import suppress
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from bgnd_core import limits
from bgnd_core.errors import InputError, quoted, unknown
from bgnd_core.notes import Doubt, Unread
from bgnd_core.plugin import Matrix
from bgnd_core.readers.binary import library, text_of
from bgnd_core.readers.findings import DetailedContents
from bgnd_core.readers.tables.columns import listed
from bgnd_core.readers.tables.repeats import words_in
from bgnd_core.readers.tables.roles import RoleChoices

_SIDES = {"0": 0, "row": 0, "rows": 0, "1": 1, "col": 1, "column": 1, "columns": 1}
# What a lookup holds for a row or a column that is only padding.
_UNUSED = "", "0", "-1", "nan"
# The format's own attributes, and those of PyTables.
_BOOKKEEPING = {
    "NA",
    "DIM",
    "SHAPE",
    "OMX_VERSION",
    "OMX_CREATED_WITH",
    "CLASS",
    "TITLE",
    "VERSION",
    "FLAVOR",
    "FILTERS",
}
_BINDING = {"factor", "scale", "multiplier", "unit", "units", "transposed", "transpose", "hours", "duration", "pa"}


def read_omx(path: Path, wanted: str | None, every: bool, choices: RoleChoices) -> DetailedContents:
    """The matrix called `wanted`; or `every` matrix, to be added up; or the only one."""
    h5py = library("h5py", "omx", "OMX files")
    try:
        with h5py.File(path, "r") as file:
            groups = [_datasets(h5py, file, name) for name in ("data", "lookup")]
            if not groups[0]:
                raise InputError("this is an HDF5 file, but not OMX: it has no matrix under /data")
            if wanted is not None and wanted not in groups[0]:
                raise unknown("matrix", wanted, groups[0])
            names = [wanted] if wanted is not None else list(groups[0])
            if len(names) > 1 and not every:
                raise InputError(
                    f"it holds the matrices {listed(names)}; "
                    f"name one, as in {path.name}#{names[0]}, or add them all with --sum"
                )
            notes: list[str] = []
            zones = _zones(groups[1], _shape(groups[0][names[0]]), choices, notes)
            matrices = [_matrix(groups[0][name], name, zones) for name in names]
            notes += _attribute_notes([file, *(groups[0][name] for name in names)])
            if others := [name for name in groups[0] if name not in names]:
                notes.append(Unread(f"These matrices are not read: {listed(others)}."))
    except (OSError, KeyError, RuntimeError, TypeError) as error:
        raise InputError(f"the OMX file is damaged or truncated: {str(error).partition(chr(10))[0]}") from None
    notes.append(f"The OMX matrix {listed(names)} is read with origins down its side.")
    return DetailedContents(matrices=matrices, notes=notes, nodes_by="zone")


def _datasets(h5py: ModuleType, file: Any, name: str) -> dict[str, Any]:
    """Only what the file itself holds: a link or an external dataset could name any other file."""

    def own(parent: Any, key: str) -> bool:
        return isinstance(parent.get(key, getlink=True), h5py.HardLink)

    group = file[name] if own(file, name) and isinstance(file[name], h5py.Group) else {}
    found = {key: group[key] for key in group if own(group, key)}
    return {
        key: each
        for key, each in found.items()
        if isinstance(each, h5py.Dataset) and not (each.external or each.is_virtual)
    }


def _shape(dataset: Any) -> tuple[int, int]:
    if len(dataset.shape) != 2 or dataset.dtype.kind not in "iuf":
        raise InputError(
            f"the matrix {quoted(dataset.name)} must be rows and columns of numbers, but its shape is {dataset.shape}"
        )
    limits.check_count(dataset.shape[0] * dataset.shape[1], limits.SERIES_CELLS, "cells in one matrix")
    return dataset.shape


def _zones(lookups: dict[str, Any], shape: tuple[int, int], choices: RoleChoices, notes: list[str]) -> list[list[str]]:
    """Those of the rows, and those of the columns."""
    choices.meet(list(lookups))
    sides, used = [], list[str]()
    for side, count in enumerate(shape):
        names = [
            name
            for name, each in lookups.items()
            if each.shape in ((count,), (count, 1), (1, count)) and _side_of(name, each) in (None, side)
        ]
        spelt = {name: [text_of(value).strip() for value in lookups[name][()].ravel().tolist()] for name in names}
        usable = [names[k] for k in choices.chosen(names, "zone")] or [name for name in names if _are_ids(spelt[name])]
        if any(spelt[name] != spelt[usable[0]] for name in usable):
            raise InputError(f"its lookups {listed(usable)} name the zones differently; choose with --column zone=NAME")
        sides.append(spelt[usable[0]] if usable else None)
        used += usable[:1]
    if len(used) == 1:
        raise InputError(
            f"the lookup {quoted(used[0])} names the zones of its {'rows' if sides[0] else 'columns'}, but none names "
            "those of the other side"
        )
    notes.append(
        f"Its zones come from the lookup {' and '.join(map(quoted, dict.fromkeys(used)))}."
        if used
        else f"The OMX file has no lookup of its zones, so they are read as 1 to {max(shape):,}."
    )
    if others := [name for name in lookups if name not in used]:
        notes.append(Unread(f"These lookups are not read: {listed(others)}."))
    return [own or [str(zone + 1) for zone in range(count)] for own, count in zip(sides, shape, strict=True)]


def _side_of(name: str, lookup: Any) -> int | None:
    """0 for the rows, 1 for the columns, and None for both."""
    if "DIM" in lookup.attrs:
        stated = _attribute(lookup, "DIM")
        if stated.lower() not in _SIDES:
            raise InputError(
                f"the lookup {quoted(name)} has DIM = {quoted(stated)}, where 0 is for rows and 1 for columns"
            )
        return _SIDES[stated.lower()]
    return None


def _are_ids(zones: list[str]) -> bool:
    """A lookup that repeats a value groups zones into districts. Only unused slots at its end may repeat."""
    count = len(zones)
    while count and zones[count - 1] in _UNUSED:
        count -= 1
    return (count > 0 and len(set(zones[:count])) == count) or len(zones) == 1


def _attribute(holder: Any, key: str) -> str:
    return " ".join(map(text_of, np.ravel(holder.attrs[key]).tolist())).strip()


def _attribute_notes(holders: list[Any]) -> list[str]:
    held = {
        key: _attribute(each, key)
        for each in holders
        for key in each.attrs
        if key not in _BOOKKEEPING and not key.startswith("PYTABLES")
    }
    notes: list[str] = [Unread(f"These attributes of the OMX file are not read: {listed(list(held))}.")] if held else []
    for key, value in held.items():
        if _BINDING & set(words_in(key)) and value.lower() not in ("", "0", "1", "false", "trips", "vehicles", "veh"):
            notes.append(
                Doubt(
                    f"Its attribute {quoted(key)} is {quoted(value)}, which is not applied; --scale X multiplies the "
                    "volumes."
                )
            )
    return notes


def _matrix(dataset: Any, name: str, zones: list[list[str]]) -> Matrix:
    if _shape(dataset) != tuple(map(len, zones)):
        raise InputError(f"the matrix {quoted(name)} differs in size from the others")
    volumes, matrix = np.asarray(dataset[()], float), Matrix(name, nodes_by="id")
    if "NA" in dataset.attrs:  # The value that the format lets a matrix use for no data.
        with suppress(ValueError):  # A word, such as "NA", is in no cell.
            no_data = np.asarray(dataset.attrs["NA"], dataset.dtype if dataset.dtype.kind == "f" else float)
            volumes[np.isin(volumes, no_data)] = np.nan
    sources, targets = (ends.astype(np.int32) for ends in np.nonzero(volumes))
    names, offset = (zones[0], 0) if zones[0] == zones[1] else (zones[0] + zones[1], len(zones[0]))
    matrix.add_batch(names, sources, offset + targets, volumes[sources, targets], f"matrix {quoted(name)}")
    return matrix
