"""One table of what a column or an attribute may mean, and the headers that usually say so."""

import functools
import re
from collections.abc import Iterable, Mapping, Sequence

from bgnd_core.errors import InputError, quoted, unknown
from bgnd_core.model.units import without_unit
from bgnd_core.readers.tables.row_choices import RowChoices

# Headers are in lower case, without spaces or punctuation, and best first. The two ends of a link go in pairs.
_ENDS = (
    "source/target from/to origin/destination source/destination src/dst src/dest origin/dest orig/dest source/dest "
    "source/sink start/end tail/head node1/node2 u/v nodea/nodeb anode/bnode aend/zend aend/bend initnode/termnode "
    "ozone/dzone ingress/egress local/remote nearend/farend o/d a/b a/z"
)
END_PAIRS = [pair.split("/") for pair in _ENDS.split()]
_HEADERS = {
    "from": " ".join(source for source, _ in END_PAIRS),
    "to": " ".join(target for _, target in END_PAIRS),
    # Links
    "id": "id linkid edgeid link edge",
    "oneway": "oneway directed isoneway isdirected unidirectional",
    "twoway": "bidirectional twoway isbidirectional",
    "direction": "direction dir dirflag",
    "closed": "closed isclosed disabled failed blocked shutdown deleted",
    "open": "enabled active isactive inservice isopen status operstatus state isenabled isup",
    "modes": "alloweduses modes allowedmodes",
    "weight": "cost weight length distance dist km",
    "capacity": "vdfcap vdfcap1 capacity cap capacityperlane lanecapacity "
    "linkspeedraw bandwidth bw ifhighspeed ifspeed",
    "lanes": "lanes numlanes",
    "metric": "igpmetric metric ospfcost ospfmetric isismetric isiscost igpcost igpweight",
    "latency": "latency delay onewaylatency onewaydelay propagationdelay",
    "circuit": "circuitid circuit circuitname cktid",
    "group": "srlg srlgs srlgid riskgroup riskgroups sharedriskgroup sharedrisklinkgroup conduit duct group groups",
    "interface": "interface interfacename ifname intf port",
    "address": "address ipaddress ip ipv4 interfaceaddress interfaceip",
    "length": "length distance dist km",
    "speed": "freespeed freeflowspeed speed speedlimit",
    "free_flow_time": "vdffftt vdffftt1 freeflowtime fftt fft fftime traveltime time minutes",
    "alpha": "vdfalpha vdfalpha1 bpralpha alpha b",
    "beta": "vdfbeta vdfbeta1 bprbeta beta power",
    "toll": "toll vdftoll",
    "load_factor": "vdfplf plf",
    # Nodes
    "node": "nodeid node id nodename name n osmid router",
    "zone": "zoneid zone taz tazid",
    "centroid": "iscentroid centroid nodetype",
    "transit": "transit",
    "overload": "overload overloadbit overloaded isoverloaded ol olbit maxmetric stubrouter",
    "loopback": "loopback loopbackaddress loopbackip loopback0 lo0 routerid",
    "sid": "sid nodesid sidindex prefixsid segmentid nodesidindex",
    "srgb": "srgb srgbbase srgbstart",
    "depth": "msd maxsiddepth maximumsiddepth",
    "x": "longitude lon lng long xcoord x",
    "y": "latitude lat ycoord y",
    # Traffic
    "volume": "volume demand traffic flow trips amount rate bandwidth bw load value mbps gbps bytes kbps bps tbps "
    "vehicles veh pcu passengers tons ton tonnes total",
    "unit": "unit units",
    "time": "time timestamp datetime period interval snapshot hour starttime timeslot slot ts epoch timebin sample",
    "date": "date day week",
    "agent": "agent user customer client player tenant",
    "type": "type",
    "terminals": "terminals nodes receivers",
    "root": "root sender",
    "pairs": "pairs",
    "probability": "probability prob p chance",
    "count": "count frequency freq occurrences n",
}
NAMES = {role: list(dict.fromkeys(names.split())) for role, names in _HEADERS.items()}
#: The roles of links whose values are names.
NAMING_ROLES = ("circuit", "group", "interface", "address")

# What may be added to a header without changing its meaning. A `flow_id` is no flow, but a `source_id` is a source.
_PLACES = "node|zone|taz|site|city|router|switch|station|stop|pop|device|host|side|junction|jn"
_OF_NAMES = re.compile(rf"({_PLACES}|id|name)$|^({_PLACES})(?=[abz]$)")
_OF_AMOUNTS = re.compile(r"^(link|edge|total)|(km|m|mi|miles|ms|mbps|gbps|kbps|bps)$")
_AFFIXES = (
    dict.fromkeys(("from", "to", "agent", "type", "root"), _OF_NAMES)
    | dict.fromkeys(("weight", "volume", "capacity", "length", "latency"), _OF_AMOUNTS)
    | {"group": re.compile(r"(?<!group)(ids?|names?|s)$")}
    | {"open": re.compile(r"^(if|link|port|interface|circuit|cable|line|oper(ational)?|admin(istrative)?)")}
    | {"time": re.compile(r"(utc|gmt|local|iso|ms|unix)$|^(utc|local|unix|poll|sample)")}
)

# A shapefile cuts its headers to this length.
_SHAPEFILE_LETTERS = 10


def spelling(header: str, role: str) -> str | None:
    """The known header that `header` is a form of."""
    # A wide table has thousands of numbers and pairs where headers are looked for.
    return None if header[:1].isdigit() or (">" in header and "(" not in header) else _spelling(header, role)


@functools.lru_cache(maxsize=4096)
def _spelling(header: str, role: str) -> str | None:
    for form in dict.fromkeys((re.sub(r"\(.*?\)|\[.*?\]", "", header), without_unit(header))):
        plain = re.sub(r"[\W_]", "", form.casefold())
        for _ in range(3):
            # A single letter must be a word of its own, or "Aid" would be an end of a link.
            if plain in NAMES[role] and (len(plain) > 1 or plain in re.split(r"[\W_]+", form.casefold())):
                return plain
            plain = _AFFIXES[role].sub("", plain, count=1) if role in _AFFIXES else plain
    if len(header) == _SHAPEFILE_LETTERS and "_" in header:
        start = header.casefold().replace("_", "")
        return next((name for name in NAMES[role] if name.startswith(start) and len(name) >= _SHAPEFILE_LETTERS), None)
    return None


def could_mean(header: str, role: str) -> bool:
    return spelling(header, role) is not None


def usual_columns(headers: Sequence[str], role: str) -> list[int]:
    """The columns with the best header for `role`; but for an end that has no partner, all that could be it."""
    spellings, ranked = [spelling(header, role) for header in headers], NAMES[role]
    if role in ("from", "to"):
        sources, targets = ({spelling(header, end) for header in headers} for end in ("from", "to"))
        ranked = [pair[role == "to"] for pair in END_PAIRS if pair[0] in sources and pair[1] in targets]
        if not ranked:
            return [column for column, each in enumerate(spellings) if each and len(each) > 1]
    best = next((name for name in ranked if name in spellings), "")
    columns = [column for column, each in enumerate(spellings) if each == best]
    # Beside `zone_id`, `zone_name` only describes the same thing.
    return [column for column in columns if not headers[column].lower().endswith("name")] or columns


class RoleChoices:
    """The user's `--column ROLE=HEADER`. A role may be given a header for each file; an empty one turns it off."""

    def __init__(self, given: Mapping[str, str | Iterable[str]] | None = None) -> None:
        if not isinstance(given or {}, Mapping):
            raise InputError(f"columns must be a dict from roles to headers, not {quoted(given)}")
        self._headers: dict[str, list[str]] = {}
        for role, headers in (given or {}).items():
            role = {"source": "from", "target": "to"}.get(role := str(role).lower(), role)
            if role not in NAMES:
                raise InputError(f"--column: {unknown('role', role, NAMES, 'docs/inputs.md lists them all')}")
            listed = headers if isinstance(headers, list | tuple) else [headers]
            self._headers[role] = [str(header).strip() for header in listed]
        self._found: set[tuple[str, str]] = set()
        self._seen: dict[str, None] = {}
        self.rows = RowChoices()

    def gives(self, role: str) -> bool:
        return role in self._headers

    def turns_off(self, role: str) -> bool:
        return "" in self._headers.get(role, ())

    def gives_any(self) -> bool:
        return bool(self._headers)

    def chosen(self, headers: Sequence[str], role: str) -> list[int]:
        """The column that the user has named for `role`, if it is among these. `#3` names the third."""
        for wanted in filter(None, self._headers.get(role, ())):
            exact = [k for k, header in enumerate(headers) if wanted in (header, f"#{k + 1}")]
            if found := exact or [k for k, header in enumerate(headers) if header.casefold() == wanted.casefold()]:
                return found
        return []

    def columns(self, headers: Sequence[str], role: str) -> list[int]:
        """The columns that could have `role`: the user's choice, or else by their headers."""
        if found := self.chosen(headers, role):
            return found
        if self.turns_off(role):
            return []
        taken = {column for other in self._headers for column in self.chosen(headers, other)}
        return [column for column in usual_columns(headers, role) if column not in taken]

    def every(self, headers: Sequence[str], role: str) -> list[int]:
        """For a role that several columns may share: all the user's choices, or else all that could have it."""
        wanted = {header.casefold() for header in self._headers.get(role, ())}
        chosen = [k for k, header in enumerate(headers) if header and wanted & {header.casefold(), f"#{k + 1}"}]
        if chosen or "" in wanted:
            return chosen
        taken = {column for other in self._headers for column in self.chosen(headers, other)}
        return [k for k, header in enumerate(headers) if could_mean(header, role) and k not in taken]

    def meet(self, headers: Sequence[str]) -> None:
        """Record the headers of a table that is read."""
        names = {*(header.casefold() for header in headers), *(f"#{k + 1}" for k in range(len(headers)))}
        self._seen |= dict.fromkeys(filter(None, headers[:50]))
        self._found |= {(role, one) for role, all_ in self._headers.items() for one in all_ if one.casefold() in names}

    def check_all_found(self) -> None:
        self.rows.check_all_found(self._seen)
        for role, headers in self._headers.items():
            for header in headers:
                if header and (role, header) not in self._found:
                    raise InputError(f"--column {role}={header}: {unknown('column', header, self._seen)}")
