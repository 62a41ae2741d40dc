"""Traffic as the IGP sees it. A leg is a pair's way to its target, or one node segment of one of its lists."""

from typing import NamedTuple

import numpy as np

from bgnd_core.plugin import Bools, Floats, Ints, Network
from bgnd_routers.routing import Policies, offsets


class Legs(NamedTuple):
    """Those that end at node `v` lie from `starts[v]`. `rows` are those of their volumes; `lists` is -1 for no list."""

    starts: Ints
    sources: Ints
    rows: Ints
    lists: Ints


class Steering(NamedTuple):
    """The policies of the pairs that have traffic. Each has one more list, its last, that follows the IGP."""

    rows: Ints
    firsts: Ints
    owners: Ints
    weights: Floats
    starts: Ints
    segments: Ints
    origins: Ints
    #: With nothing lost: whether each list can be followed, and its share of its pair.
    valid: Bools
    shares: Floats
    #: The lists that name link `e` lie in `naming` from `naming_starts[e]`.
    naming_starts: Ints
    naming: Ints


def steering_of(policies: Policies, network: Network, rows: Ints, distances: Floats, lengths: Floats) -> Steering:
    """`rows[source, target]` is the row of a pair's volumes, or -1. `distances[target, node]` is with nothing lost."""
    own_rows = rows[policies.pairs[:, 0], policies.pairs[:, 1]]
    policies = _with_fallbacks(policies, own_rows >= 0)
    owners, origins, segments = policies.owners(), policies.origins(network), policies.segments
    lists, is_link = np.repeat(np.arange(len(owners)), np.diff(policies.starts)), segments < 0
    spans = np.where(is_link, lengths[np.maximum(~segments, 0)], distances[np.maximum(segments, 0), origins])
    valid = np.bincount(lists, np.isinf(spans), len(owners)) == 0
    totals = np.bincount(owners, policies.weights * valid, len(policies.pairs))
    shares = policies.weights * valid / np.where(totals > 0, totals, 1)[owners]
    shares[policies.firsts[1:] - 1] = totals == 0
    links = ~segments[is_link]
    naming = offsets(np.bincount(links, minlength=len(lengths))), lists[is_link][np.argsort(links, kind="stable")]
    steered = own_rows[own_rows >= 0].astype(np.int64)
    return Steering(
        steered, policies.firsts, owners, policies.weights, policies.starts, segments, origins, valid, shares, *naming
    )


def legs_of(pairs: Ints, steering: Steering, nodes: int) -> Legs:
    is_plain = np.ones(len(pairs), bool)
    is_plain[steering.rows] = False
    plain, by_node = np.flatnonzero(is_plain), steering.segments >= 0
    lists = np.repeat(np.arange(len(steering.owners)), np.diff(steering.starts))[by_node]
    targets = np.append(pairs[plain, 1], steering.segments[by_node])
    order = np.argsort(targets.astype(np.uint16), kind="stable")
    return Legs(
        offsets(np.bincount(targets, minlength=nodes)),
        np.append(pairs[plain, 0], steering.origins[by_node])[order],
        np.append(plain, steering.rows[steering.owners[lists]])[order],
        np.append(np.full(len(plain), -1), lists)[order],
    )


def _with_fallbacks(policies: Policies, kept: Bools) -> Policies:
    kept_lists, sizes = np.repeat(kept, np.diff(policies.firsts)), np.diff(policies.starts)
    pairs, counts = policies.pairs[kept], np.diff(policies.firsts)[kept]
    segments, sizes, ends = policies.segments[np.repeat(kept_lists, sizes)], sizes[kept_lists], np.cumsum(counts)
    return Policies(
        pairs,
        offsets(counts + 1),
        np.insert(policies.weights[kept_lists], ends, 0.0),
        offsets(np.insert(sizes, ends, 1)),
        np.insert(segments, offsets(sizes)[ends], pairs[:, 1]),
    )
