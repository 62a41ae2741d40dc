"""The input options, each declared once: its check, its type, its help and its group. None is for one not given.

The commands' flags follow from these declarations, and a test holds the functions' signatures to them.
"""

import copy
import re
from collections.abc import Callable, Mapping, Sequence
from numbers import Real
from pathlib import Path
from typing import Any, NamedTuple

import attrs

from bgnd_core import limits
from bgnd_core.errors import InputError, quoted, unknown
from bgnd_core.model.fields import as_count, as_flag, as_number
from bgnd_core.model.units import Unit, split_quantity, unit_named
from bgnd_core.readers.tables.roles import RoleChoices
from bgnd_core.readers.tables.row_choices import RowChoices, as_conditions
from bgnd_core.readers.words import number

FILES, NETWORK, TRAFFIC, COSTS, AGENTS = "Reading files", "The network", "The traffic", "Costs", "Agents"
AUTO = "auto"
_LARGEST_REQUEST = 100_000

# The quantities whose unit may be stated, with an example of each measure that they take.
_UNIT_ROLES = {
    "length": "km",
    "speed": "km/h",
    "time": "min",
    "latency": "ms",
    "capacity": "Gbit/s veh/h",
    "volume": "Mbit/s bytes veh/h",
}


class Declared(NamedTuple):
    flag: str
    group: str
    #: Its type on the command line, and what stands for its value in the help.
    kind: Any
    metavar: str | None
    help: str


def _option(flag: str, group: str, kind: Any, help: str, check: Callable[..., Any] | None = None, **more: Any) -> Any:
    """`flag` is as the help shows it, such as `--parts K`."""
    flag, _, metavar = flag.partition(" ")

    def checked(value: Any) -> Any:
        return value if value is None or check is None else check(value, flag, **more)

    converter = RoleChoices if check is RoleChoices else checked
    return attrs.field(
        default=None, converter=converter, metadata={Declared: Declared(flag, group, kind, metavar or None, help)}
    )


def _as_choice(value: Any, flag: str, among: Sequence[str]) -> str:
    if value not in among:
        raise InputError(f"{flag}: {unknown('choice', value, among)}")
    return value


def _as_text(value: Any, flag: str) -> str:
    if not isinstance(value, str):
        hint = "; store a function's values in an attribute, and name that" * callable(value)
        raise InputError(f"{flag} must be a name, not {quoted(value)}{hint}")
    return value


def _as_capacity(value: Any, flag: str) -> str | float:
    return as_number(value, flag, least=1e-100) if isinstance(value, Real) else _as_text(value, flag)


def _as_scales(value: Any, flag: str) -> tuple[float, ...] | None:
    return tuple(as_number(each, flag) for each in (value if isinstance(value, list | tuple) else [value])) or None


def _as_volume(value: Any, flag: str) -> tuple[float, Unit | None]:
    amount, unit = split_quantity(value, rate=True) if isinstance(value, str) else (value, None)
    return number(amount, flag, least=1e-100), unit


def _as_units(value: Any, flag: str) -> dict[str, Unit]:
    """From `length=m,speed=km/h`, or from a dict."""
    if isinstance(value, str):
        value = {role.strip().lower(): name for role, _, name in (each.partition("=") for each in value.split(","))}
    if not isinstance(value, Mapping):
        raise InputError(f"units must be a dict such as {{'length': 'm'}}, not {quoted(value)}")
    units = {}
    for role, name in value.items():
        if role not in _UNIT_ROLES:
            raise InputError(f"{flag}: {unknown('quantity', role, _UNIT_ROLES, f'write {flag} length=m,speed=km/h')}")
        examples = _UNIT_ROLES[role].split()
        unit = unit_named(str(name).strip())
        if unit is None or unit.measure not in {each.measure for each in map(unit_named, examples) if each}:
            raise InputError(
                f"{flag}: the {role} must be in a unit such as {' or '.join(examples)}, not {quoted(name)}"
            )
        units["free_flow_time" if role == "time" else role] = unit
    return units


def _as_share(value: Any, flag: str = "--holdout") -> float:
    if not 0 < (share := as_number(value, flag)) < 1:
        raise InputError(f"{flag} must lie between 0 and 1, not {share:g}; for the last quarter, write {flag} 0.25")
    return share


def _as_parts(value: Any, flag: str) -> int | str:
    if isinstance(value, str) and value != AUTO and not re.fullmatch(r"[+-]?\d+", value.strip()):
        raise InputError(f"{flag} must be a whole number or {AUTO}, not {quoted(value)}")
    return AUTO if value == AUTO else as_count(int(value) if isinstance(value, str) else value, flag, most=limits.TYPES)


def _as_sizes(value: Any, flag: str) -> tuple[int, int]:
    if isinstance(value, str) and re.fullmatch(r"\d{1,9}(-\d{1,9})?", value):
        value = [int(each) for each in value.split("-")]
    ends = list(value) if isinstance(value, list | tuple) else [value]
    if isinstance(value, str) or len(ends) not in (1, 2):
        raise InputError(f"{flag} must be a number such as 10 or a range such as 3-8, not {quoted(value)}")
    least = as_count(ends[0], flag, most=_LARGEST_REQUEST)
    return least, as_count(ends[-1], f"the end of {flag}", least, _LARGEST_REQUEST)


def _as_seed(value: Any) -> int:
    return as_count(value, "--seed", least=0)


@attrs.frozen(kw_only=True)
class Options:
    format: str | None = _option(
        "--format NAME", FILES, str, "The format of the network's file, if it is not recognised.", _as_text
    )
    decimal: str | None = _option(
        "--decimal point|comma",
        FILES,
        str,
        "The decimal mark in CSV files, where it is ambiguous.",
        _as_choice,
        among=("point", "comma"),
    )
    columns: RoleChoices = _option(
        "--column ROLE=HEADER",
        FILES,
        dict,
        "The column for a role, such as from, to, volume or time; or none.",
        RoleChoices,
    )
    where: dict[str, list[str]] | None = _option(
        "--where COLUMN=VALUE", FILES, dict, "Keep only these rows, in each table that has the column.", as_conditions
    )
    units: dict[str, Unit] | None = _option(
        "--units length=m,…", FILES, str, "Units of length, speed, time, latency, capacity or volume.", _as_units
    )

    nodes: Any = _option("--nodes FILE", NETWORK, Path, "A table of nodes: positions, zones, transit and overload.")
    links: Any = _option(
        "--links FILE", NETWORK, Path, "A table that adds to the links: capacities, interfaces, groups."
    )
    capacity: str | float | None = _option(
        "--capacity ATTRIBUTE|N", NETWORK, str, "The links' capacities, or one for all, such as 10G.", _as_capacity
    )
    metric: str | None = _option("--metric ATTRIBUTE", NETWORK, str, "The routers' metric; `hops` means 1.", _as_text)
    directed: bool | None = _option(
        "--directed/--undirected", NETWORK, bool | None, "Whether each direction of a link is a link of its own."
    )
    mode: str | None = _option(
        "--mode NAME", NETWORK, str, "Keep the links that allow this mode; `all` keeps all.", _as_text
    )
    transit: str | None = _option(
        "--transit all",
        NETWORK,
        str,
        "Let paths pass through centroids and closed nodes.",
        _as_choice,
        among=("all", "marked"),
    )

    demand: Any = _option(
        "--demand PATH", TRAFFIC, list[Path], "Traffic matrices or a request log: a file or a folder."
    )
    missing: str | None = _option(
        "--missing zero|fill|drop",
        TRAFFIC,
        str,
        "What to do with samples that a series lacks.",
        _as_choice,
        among=("zero", "fill", "drop"),
    )
    sum: bool | None = _option(
        "--sum", TRAFFIC, bool, "Add up the files, or the rows, that cover one pair and time.", as_flag
    )
    scale: tuple[float, ...] | None = _option(
        "--scale X", TRAFFIC, list[float], "Multiply the volumes: by one factor, or by one for each file.", _as_scales
    )
    drop_unreachable: bool | None = _option(
        "--drop-unreachable", TRAFFIC, bool, "Go on without pairs that have no path.", as_flag
    )
    drop_unknown: bool | None = _option(
        "--drop-unknown", TRAFFIC, bool, "Go on without traffic whose end is blank, or no node.", as_flag
    )
    max_volume: tuple[float, Unit | None] | None = _option(
        "--max-volume X", TRAFFIC, str, "Treat larger samples as blank; X may be such as 400G.", _as_volume
    )
    hours: float | None = _option(
        "--hours H", TRAFFIC, float, "The length of the period that the demand is for.", as_number, least=1e-6, most=1e6
    )

    cost: str | None = _option(
        "--cost NAME[:key=value,…]", COSTS, str, "The cost model. [default: power, or bpr for roads]", _as_text
    )
    weight: str | None = _option(
        "--weight ATTRIBUTE", COSTS, str, "The link attribute to weigh by; `hops` means 1.", _as_text
    )
    exponent: float | None = _option(
        "--exponent A",
        COSTS,
        float,
        "A link costs weight × load^A. [default: 2]",
        as_number,
        least=1,
        most=limits.EXPONENT,
    )

    agents: int | None = _option(
        "--agents N", AGENTS, int, "Make a synthetic prior with this many agents.", as_count, most=limits.TYPES
    )
    types: int | None = _option(
        "--types K", AGENTS, int, "Requests for each synthetic agent. [default: 4]", as_count, most=limits.TYPES
    )
    request_size: tuple[int, int] | None = _option(
        "--request-size N|A-B", AGENTS, str, "Terminals or pairs in each synthetic request. [default: 3-5]", _as_sizes
    )
    bands: int | None = _option(
        "--bands K",
        AGENTS,
        int,
        "Types for each pair of a series of matrices. [default: 1]",
        as_count,
        most=limits.TYPES,
    )
    parts: int | str | None = _option(
        "--parts K|auto",
        AGENTS,
        str,
        "Split each pair among K agents, each with a path; or as finely as its volume calls for. "
        "[default: 1; 16 under peak]",
        _as_parts,
    )
    prior: str | None = _option(
        "--prior joint|independent",
        AGENTS,
        str,
        "Whether measured volumes rise and fall together. [default: joint]",
        _as_choice,
        among=("joint", "independent"),
    )

    # The commands that have these two say what they mean there.
    holdout: float | None = attrs.field(default=None, converter=attrs.converters.optional(_as_share))
    seed: int = attrs.field(default=0, converter=_as_seed)
    #: Read a network as its routers see it: with a load for each direction, and no cost.
    for_routers: bool = False
    #: Read only the network, which then needs no capacities.
    without_traffic: bool = False

    def __attrs_post_init__(self) -> None:
        self.columns.rows = RowChoices(self.where or {}, bool(self.sum), bool(self.drop_unknown))
        if (self.types or self.request_size) and not self.agents:
            flag = "--types" if self.types else "--request-size"
            raise InputError(f"{flag} shapes a synthetic prior, so it needs --agents")
        if self.agents and (self.bands or self.parts):
            raise InputError("--bands and --parts shape measured traffic, so they cannot go with --agents")
        if self.agents and (self.holdout or self.prior == "joint"):
            raise InputError("--holdout and --prior joint need measured traffic, so they cannot go with --agents")
        limits.check_count((self.agents or 0) * self.types_each, limits.TYPES, "types from --agents and --types")

    @property
    def types_each(self) -> int:
        return self.types or 4

    def with_mode(self, mode: str) -> "Options":
        """Unlike `attrs.evolve`, this does not convert the other options a second time."""
        changed = copy.copy(self)
        object.__setattr__(changed, "mode", mode)
        return changed

    def shaping(self, but: Sequence[str] = ()) -> list[str]:
        """The flags that were given, and that have no meaning for a stored instance."""
        harmless = (
            "format",
            "decimal",
            "seed",
            "directed",
            "columns",
            "demand",
            "for_routers",
            "without_traffic",
            *but,
        )
        given = [
            key
            for key, value in attrs.asdict(self, recurse=False).items()
            if key not in harmless and value is not None and value is not False
        ]
        return [f"--{key.replace('_', '-')}" for key in given] + ["--column"] * (
            self.columns.gives_any() and "columns" not in but
        )


DECLARED: dict[str, Declared] = {
    field.name: field.metadata[Declared] for field in attrs.fields(Options) if field.metadata
}
#: Those that only read files; and those of them that read further traffic for a network that is known.
READING = tuple(name for name, each in DECLARED.items() if each.group in (FILES, NETWORK, TRAFFIC))
REPLAYING = tuple(
    name for name in READING if DECLARED[name].group != NETWORK and name not in ("format", "demand", "drop_unreachable")
)


def options_among(arguments: Mapping[str, Any]) -> Options:
    """The options among a public function's arguments."""
    return Options(**{key: value for key, value in arguments.items() if key in attrs.fields_dict(Options)})
