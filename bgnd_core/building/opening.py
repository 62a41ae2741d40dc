"""Opening a user's file as a network or as demand: finding its format, its part, and the files beside it."""

import os
import re
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from bgnd_core.building.options import Options
from bgnd_core.building.traffic.demand import Demand, holds_demand
from bgnd_core.building.traffic.frames import frame_as_csv, frame_contents, is_frame
from bgnd_core.errors import InputError, blamed_on, located, quoted
from bgnd_core.files.text import FilePath, NotStreamable, NotText, UserFile, read_text, streamed_text
from bgnd_core.model.json_values import paused_collector
from bgnd_core.notes import Doubt, Unread, note, warn
from bgnd_core.plugin.discovery import installed
from bgnd_core.plugin.format import Contents, Format
from bgnd_core.readers.binary import binary_format, read_npy
from bgnd_core.readers.findings import DetailedContents, DetailedTopology, detailed_contents, detailed_topology
from bgnd_core.readers.format_calls import contents_of, is_standard
from bgnd_core.readers.omx import read_omx
from bgnd_core.readers.parquet import is_parquet, parquet_text
from bgnd_core.readers.recognition import recognised
from bgnd_core.readers.tables.columns import listed
from bgnd_core.readers.tables.layouts import Csv, layout_of
from bgnd_core.readers.tables.link_details import apply_link_table
from bgnd_core.readers.tables.neighbours import beside, read_neighbours, report_other_files
from bgnd_core.readers.tables.nodes import apply_node_table, node_columns
from bgnd_core.readers.tables.roles import NAMES, spelling
from bgnd_core.readers.workbooks import sheet_texts

# Hidden files, and those that office programs and Windows leave behind, are never data.
_LITTER = re.compile(r"\.|~\$|thumbs\.db$|desktop\.ini$|_SUCCESS$", re.IGNORECASE)


def split_part(path: FilePath) -> tuple[Path, str | None]:
    """`book.xlsx#Links` as the file and its part: a sheet, or one matrix of several."""
    file, mark, part = str(path).rpartition("#")
    return (Path(file), part) if mark and not os.path.exists(path) and os.path.isfile(file) else (Path(path), None)


class Opener:
    """Reads files under the user's options, and adds their assumptions to `notes`."""

    def __init__(self, options: Options, notes: list[str]) -> None:
        self._options, self._notes = options, notes
        #: The name of the format of each file that was read.
        self.formats: dict[str, str] = {}
        self._warned: set[str] = set()
        self._opened: set[Path] = set()
        self._doubts: set[str] = set()
        #: The folder of a network that is several files, and the sheets of workbooks that have not been read.
        self._folder: Path | None = None
        self._sheets_left: dict[str, str | None] = {}
        self._books: set[Path] = set()

    def text(self, path: FilePath, screen: Any = None) -> UserFile:
        self._opened.add(Path(path).resolve())
        if is_parquet(Path(path)):
            self.formats[str(path)] = "parquet"
            return parquet_text(Path(path), self._options.columns, self._notes)
        file = read_text(path, self._notes, self._options.decimal, screen)
        return UserFile(file.name, file.suffix, file.text, file.decimal, self._options.columns)

    def network(self, source: Any, file: UserFile | None) -> tuple[str, DetailedTopology, Demand, FilePath | None]:
        """The network's name, its topology, the demand in its own text, and any that lies with it.

        `file` is its text, if that has been read.
        """
        demand, own_nodes, with_it = Demand(), None, None
        if is_frame(source):
            file = self._as_file("the links", frame_as_csv(source))
        elif os.path.isdir(source):
            with_it = beside(Path(source), "demand")
            if (path := beside(Path(source), "link", "links", "edges")) is None:
                raise InputError(
                    f"{source}: this is a folder, but holds no link.csv, as a GMNS network does; name a file"
                )
            file = self.text(path)
        elif file is None:
            file, own_nodes, with_it = self._network_sheets(source)
        chosen = _named(self._options.format) if self._options.format else self._recognised(file)
        if file.part is not None and chosen and not chosen.has_parts:
            raise InputError(f"{file.name}: a file of the format {chosen.name!r} has no parts; drop #{file.part}")
        contents = self._read(file, chosen, as_demand=False)
        if contents.topology is None:
            raise InputError(
                f"{file.name}: this holds demand but no network; give the network first, and this with --demand"
            )
        demand.add(file.name, contents)
        topology = detailed_topology(contents.topology)
        self.complete(
            topology, Path(file.name).parent if topology.headers and os.path.isfile(file.name) else None, own_nodes
        )
        if not is_frame(source) and (os.path.isdir(source) or topology.flavour == "gmns") and os.path.isfile(file.name):
            self._folder = Path(file.name).parent
        return file.name, topology, demand, with_it

    def report_unread(self, takes_own_demand: bool) -> None:
        """Once all is read, name the files and the sheets beside it that were not."""
        if self._folder:
            report_other_files(self._folder, self._opened, takes_own_demand, self._notes)
        if self._sheets_left:
            self._notes.append(Unread(f"These sheets are not read: {listed(list(self._sheets_left))}."))
        for name, holds in self._sheets_left.items():
            if holds == "links" or re.search(r"(?i)closure|turn|restrict|outage|maint", name.rpartition("#")[2]):
                warn(self._notes, f"{name} is not read; if it changes links, apply it to their sheet.")

    def complete(
        self, topology: DetailedTopology, folder: Path | None = None, own_nodes: UserFile | None = None
    ) -> None:
        """Apply the tables of links and of nodes, and the other files in the `folder` of a table of links."""
        if self._options.links is not None:
            apply_link_table(self._table_file(self._options.links, "links"), topology, self._notes)
        if (named := self._options.nodes) is not None:
            apply_node_table(self._table_file(named, "nodes"), topology, self._notes, named=True)
        elif own_nodes:
            apply_node_table(own_nodes, topology, self._notes, named=True)
        elif folder and (path := beside(folder, "node", "nodes")):
            apply_node_table(self.text(path), topology, self._notes, named=False)
        if folder:
            read_neighbours(folder, topology, self.text, self._notes)

    def demand(self, paths: list[Any], network: str = "") -> Demand:
        """The demand in files, folders and data frames. In a folder, files that hold none are passed over."""
        demand, skipped, scales = Demand(), [], self._options.scale or (1.0,)
        if len(scales) not in (1, len(paths)):
            raise InputError(f"give --scale once, or once for each of the {len(paths)} of --demand")
        for given, scale in zip(paths, scales * (len(paths) // len(scales)), strict=True):
            if is_frame(given):
                with located("the demand"):
                    demand.add(
                        "the demand", self.noted(frame_contents(given, str, self._options.columns), "the demand"), scale
                    )
                continue
            in_folder, count = os.path.isdir(given), len(demand.sources)
            for path in _files_in(Path(given)) if in_folder else [given]:
                if not (in_folder and os.path.exists(network) and os.path.samefile(path, network)):
                    contents = self._demand_in(path, optional=in_folder)
                    demand.add(str(path), contents, scale)
                    skipped += [] if holds_demand(contents) else [os.path.basename(path)]
            if len(demand.sources) == count and not self._options.where:
                raise InputError(f"{given}: there is no demand in this {'folder' if in_folder else 'file'}")
            if in_folder and (inner := [path.name for path in sorted(Path(given).glob("[!._]*/")) if path.is_dir()]):
                warn(self._notes, f"{given}: the folders in it are not read: {listed(inner)}. Give each with --demand.")
        if not demand.sources:
            self._options.columns.check_all_found()
            raise InputError(f"{paths[0]}: {self._options.columns.rows.nothing_left()}")
        if skipped:
            self._notes.append(
                Unread(f"{len(skipped):,} files hold no demand, and are passed over: {', '.join(skipped[:5])}.")
            )
        return demand

    def noted(self, contents: Contents, file: str) -> DetailedContents:
        for sentence in contents.notes:
            if not isinstance(sentence, Doubt):
                note(self._notes, sentence)
            elif (kind := re.sub(r"'.*?'|\d+", "", sentence)) not in self._doubts:
                self._doubts.add(kind)
                warn(self._notes, f"{file}: {sentence}")
        return detailed_contents(contents)

    def _demand_in(self, given: FilePath, optional: bool) -> Contents:
        path, part = split_part(given)
        self._opened.add(path.resolve())
        if is_parquet(path):
            self.formats[str(given)] = "parquet"
            return self._read(
                parquet_text(path, self._options.columns, self._notes, may_stream=True), Csv(), as_demand=True
            )
        if binary := binary_format(path):
            self.formats[str(given)] = binary
        if binary == "workbook":
            return self._read(self._one_sheet(given, self._sheets(given), "demand", "volumes"), Csv(), as_demand=True)
        if binary:
            with located(given):
                return self.noted(
                    read_npy(path)
                    if binary == "npy"
                    else read_omx(path, part, bool(self._options.sum), self._options.columns),
                    str(given),
                )
        with suppress(NotStreamable):
            if (large := streamed_text(given, self._options.decimal, self._options.columns)) and type(
                self._recognised(large)
            ) is Csv:
                return self._read(large, Csv(), as_demand=True)
        try:
            file = self.text(given)
        except NotText:
            if optional:
                return Contents()
            raise
        reader = self._recognised(file)
        return Contents() if reader is None and optional else self._read(file, reader, as_demand=True)

    def _network_sheets(self, source: FilePath) -> tuple[UserFile, UserFile | None, Path | None]:
        """A workbook's sheet of links, and its sheet of nodes, and the name of its only sheet of traffic."""
        if binary_format(split_part(source)[0]) != "workbook":
            raise InputError(
                f"{source}: this holds demand but no network; give the network first, and this with --demand"
            )
        sheets = self._sheets(source)
        links = self._one_sheet(source, sheets, "links", "links")
        nodes, traffic = (
            [sheet for sheet in sheets if sheet is not links and _holds(sheet) == what] for what in ("nodes", "demand")
        )
        own_nodes = self._one_sheet(source, nodes, "nodes", "nodes") if nodes and self._options.nodes is None else None
        # Where several sheets hold traffic, reading the whole workbook as demand asks which.
        return links, own_nodes, None if not traffic else Path(traffic[0].name if len(traffic) == 1 else source)

    def _table_file(self, source: Any, what: str) -> UserFile:
        if is_frame(source):
            return self._as_file(f"the {what}", frame_as_csv(source))
        if not isinstance(source, str | os.PathLike):
            raise InputError(f"{what} must be a path or a data frame, not {quoted(source)}")
        is_book = binary_format(split_part(source)[0]) == "workbook"
        return self._one_sheet(source, self._sheets(source), what, what) if is_book else self.text(source)

    def _sheets(self, given: FilePath) -> list[UserFile]:
        path, part = split_part(given)
        with located(given):
            texts, hidden = sheet_texts(path, part, self._options.decimal)
        sheets = [self._as_file(f"{path}#{name}", text, self._options.decimal) for name, text in texts.items()]
        if part is None and path not in self._books:
            self._books.add(path)
            self._sheets_left |= {sheet.name: _holds(sheet) for sheet in sheets} | {
                f"{path}#{name} (hidden)": None for name in hidden
            }
        return sheets

    def _one_sheet(self, given: FilePath, sheets: list[UserFile], wanted: str, noun: str) -> UserFile:
        fitting = sheets if len(sheets) < 2 else [sheet for sheet in sheets if _holds(sheet) == wanted]
        if not sheets:
            raise InputError(f"{given}: the workbook is empty")
        if len(fitting) != 1:
            names = [sheet.name.rpartition("#")[2] for sheet in fitting or sheets]
            raise InputError(
                f"{given}: the {noun} could be on any of the sheets {listed(names)}; "
                f"name one, as in {quoted((fitting or sheets)[0].name)}"
            )
        if len(sheets) > 1:
            self._notes.append(f"The {noun} are read from {fitting[0].name}.")
        self._sheets_left.pop(fitting[0].name, None)
        return fitting[0]

    def _as_file(self, name: str, text: str, decimal: str | None = None) -> UserFile:
        return UserFile(name, ".csv", text, decimal, self._options.columns)

    def _recognised(self, file: UserFile) -> Format | None:
        with located(file.name):
            return recognised(file, self._warned)

    def _read(self, file: UserFile, reader: Format | None, as_demand: bool) -> Contents:
        with located(file.name):
            if reader is None:
                names = ", ".join(installed().all("format"))
                advice = f"the formats are {names}" if as_demand else f"name it with --format ({names})"
                raise InputError(f"the file's format is not recognised; {advice}")
            if not is_standard(reader) and reader.name not in self.formats.values():
                self._notes.append(f"{file.name} is read by the format {reader.name!r}.")
            self.formats.setdefault(file.name, reader.name)
            with paused_collector():
                return self.noted(contents_of(reader, file, as_demand), file.name)


def _holds(sheet: UserFile) -> str | None:
    """ "links", "nodes" or "demand", by a sheet's headers."""
    if (found := layout_of(sheet, "", [])) is None or not found[0].line:
        return "nodes" if node_columns(sheet) else None
    columns, layout = found
    has = partial(columns.choices.columns, columns.headers)
    # A bandwidth is as likely a link's as a demand's.
    volumes = [k for k in has("volume") if spelling(columns.headers[k], "volume") not in NAMES["capacity"]]
    return "demand" if layout != "rows" or has("agent") or (volumes and not has("capacity")) else "links"


def _files_in(folder: Path) -> list[Path]:
    """In natural order, so that hour 10 follows hour 9."""
    try:
        files = [path for path in folder.iterdir() if path.is_file() and not _LITTER.match(path.name)]
    except OSError as error:
        raise InputError(f"{folder}: cannot be read: {error.strerror}") from None
    return sorted(files, key=lambda path: (re.sub(r"\d+", lambda digits: digits[0].zfill(20), path.name), path.name))


def _named(name: str) -> Format:
    cls = installed().get("format", name)
    with blamed_on(f"the format {name!r}: its `__init__`"):
        return cls()
