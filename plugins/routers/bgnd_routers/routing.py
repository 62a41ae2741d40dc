"""What routers are configured with: metrics, overload bits and policies."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import chain, pairwise
from typing import NamedTuple

import attrs
import numpy as np

from bgnd_core.command import MeasuredNetwork
from bgnd_core.graph import Igp, Pair
from bgnd_core.plugin import Bools, Floats, Ints, Network
from bgnd_routers.metrics import whole_metrics


class SegmentList(NamedTuple):
    """A node segment is its node's number, and a link segment is `~link`, which is negative."""

    weight: float
    segments: tuple[int, ...]


class Policies(NamedTuple):
    """Policy `k` has the lists from `firsts[k]` to the next one's, and list `l` the segments from `starts[l]`."""

    pairs: Ints
    firsts: Ints
    weights: Floats
    starts: Ints
    segments: Ints

    def each(self) -> Iterator[tuple[Pair, list[SegmentList]]]:
        segments = self.segments.tolist()
        spans = zip(self.weights.tolist(), pairwise(self.starts.tolist()), strict=True)
        lists = [SegmentList(weight, tuple(segments[first:last])) for weight, (first, last) in spans]
        for (source, target), (first, last) in zip(self.pairs.tolist(), pairwise(self.firsts.tolist()), strict=True):
            yield (source, target), lists[first:last]

    def owners(self) -> Ints:
        """The policy of each list."""
        return np.repeat(np.arange(len(self.pairs)), np.diff(self.firsts))

    def origins(self, network: Network) -> Ints:
        """Where the packet is as each segment begins."""
        origins = np.roll(segment_ends(network, self.segments), 1)
        origins[self.starts[:-1]] = self.pairs[self.owners(), 0]
        return origins


def policies_of(lists: Mapping[Pair, Sequence[SegmentList]]) -> Policies:
    flat = list(chain.from_iterable(lists.values()))
    return Policies(
        np.array(list(lists), np.int64).reshape(-1, 2),
        offsets([len(each) for each in lists.values()]),
        np.array([each.weight for each in flat], float),
        offsets([len(each.segments) for each in flat]),
        np.array([segment for each in flat for segment in each.segments], np.int64),
    )


def segment_ends(network: Network, segments: Ints) -> Ints:
    return np.where(segments >= 0, segments, network.heads[np.maximum(~segments, 0)])


def offsets(sizes: Sequence[int] | Ints) -> Ints:
    """Where each of some runs of these sizes starts, and where the last one ends."""
    return np.append(0, np.cumsum(sizes, dtype=np.int64))


@attrs.frozen(eq=False)
class Routing:
    metrics: Ints
    #: False for a router that is overloaded, or otherwise closed to transit.
    transit: Bools
    policies: Policies = attrs.field(factory=lambda: policies_of({}))

    def igp(self, network: Network) -> Igp:
        return Igp(attrs.evolve(network, transit=self.transit), self.metrics)


def own_routing(measured: MeasuredNetwork) -> Routing:
    """The network's IGP, with no policy."""
    network = measured.network
    return Routing(whole_metrics(network, measured.metrics, measured.states_metrics), network.transit)
