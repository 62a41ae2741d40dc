"""What a file holds that bgnd keeps and does not read."""

from typing import Any

import attrs

#: For some of a list's objects, by their numbers: keys to add to each.
Additions = dict[int, dict[str, Any]]


@attrs.frozen(eq=False)
class Opaque:
    """What a file holds beyond the arrays, such as `meta` and unknown keys. It is kept, and never computed on.

    A resource's `cost` is among its additions unless it is plain polynomial terms, since a family cannot write one.
    """

    #: How many nodes are listed under `nodes`; None if that key is absent.
    listed_nodes: int | None = None
    instance: dict[str, Any] = attrs.field(factory=dict)
    nodes: Additions = attrs.field(factory=dict)
    resources: Additions = attrs.field(factory=dict)
    agents: Additions = attrs.field(factory=dict)
    types: Additions = attrs.field(factory=dict)
    #: By the numbers of their types.
    requests: Additions = attrs.field(factory=dict)
