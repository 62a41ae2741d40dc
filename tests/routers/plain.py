"""The model of routers in docs/routers.md, written as plainly as can be. It shares no code with the simulator."""

import functools
import math
import random
from collections import Counter
from typing import NamedTuple

OUT = 16_777_215


class Arc(NamedTuple):
    id: str
    tail: str
    head: str
    metric: int
    capacity: float
    circuit: str
    groups: tuple = ()
    latency: float = 1.0


class Net(NamedTuple):
    nodes: list
    arcs: list
    overloaded: set
    lans: set
    #: Each pair's volume in each matrix.
    traffic: dict

    @property
    def routers(self):
        return [node for node in self.nodes if node not in self.lans]

    def failures(self, kinds=("link", "group", "node")):
        """The ids of the links that each (kind, name) loses."""
        lost = {
            ("link", arc.circuit): {each.id for each in self.arcs if each.circuit == arc.circuit} for arc in self.arcs
        }
        for arc in self.arcs:
            for group in arc.groups:
                lost.setdefault(("group", group), set()).update(lost["link", arc.circuit])
        lost |= {("node", node): {arc.id for arc in self.arcs if node in (arc.tail, arc.head)} for node in self.routers}
        return {key: links for key, links in lost.items() if key[0] in kinds}

    def document(self):
        """As an instance, which is the one form that can hold all of it. The traffic is in `sheet`."""
        resources = [
            {"id": arc.id, "from": arc.tail, "to": arc.head, "cost": [{"coefficient": 1, "exponent": 1}]}
            | {"metric": arc.metric, "capacity": arc.capacity, "circuit": arc.circuit, "groups": list(arc.groups)}
            | {"latency": arc.latency}
            for arc in self.arcs
        ]
        nodes = [
            {"id": node, "transit": node not in self.overloaded} | ({"lan": True} if node in self.lans else {})
            for node in self.nodes
        ]
        idle = [{"id": "nobody", "types": [{"id": "t", "probability": 1, "request": None}]}]
        head = {"format": "bgnd-instance", "version": 1, "problem": "routing", "directed": True}
        return head | {"nodes": nodes, "resources": resources, "agents": idle}

    def sheet(self):
        rows = zip(*self.traffic.values(), strict=True)
        header = ",".join(["time", *(f"{source}>{target}" for source, target in self.traffic)])
        return "\n".join([header, *(",".join(map(repr, (time, *row))) for time, row in enumerate(rows)), ""])


class State:
    """The network after some links are lost."""

    def __init__(self, net, lost=(), metrics=None):
        arcs = [arc._replace(metric=(metrics or {}).get(arc.id, arc.metric)) for arc in net.arcs]
        self.net, self.arcs = net, {arc.id: arc for arc in arcs if arc.id not in lost and arc.metric != OUT}
        self.distances, self.spread = functools.cache(self._distances), functools.cache(self._spread)

    def _distances(self, target):
        far = dict.fromkeys(self.net.nodes, math.inf) | {target: 0}
        for _ in self.net.nodes:
            for arc in self._usable(target):
                far[arc.tail] = min(far[arc.tail], arc.metric + far[arc.head])
        return far

    def _usable(self, target):
        return [arc for arc in self.arcs.values() if arc.head == target or arc.head not in self.net.overloaded]

    def next_hops(self, node, target):
        """Each as its arcs: one, or two across a LAN."""
        far, hops = self.distances(target), []
        for arc in self._usable(target):
            if arc.tail == node and far[node] == arc.metric + far[arc.head] < math.inf:
                hops += (
                    [(arc, *on) for on in self.next_hops(arc.head, target)] if arc.head in self.net.lans else [(arc,)]
                )
        return hops

    def _spread(self, node, target):
        """Each link's share of the traffic, or None if there is no path."""
        if self.distances(target)[node] == math.inf:
            return None
        shares, hops = Counter(), self.next_hops(node, target)
        for hop in hops:
            for link, share in [*((arc.id, 1) for arc in hop), *self.spread(hop[-1].head, target).items()]:
                shares[link] += share / len(hops)
        return shares

    def slowest(self, node, segments):
        total = 0
        for segment in segments:
            if "link" in segment:
                total, node = total + self.arcs[segment["link"]].latency, self.arcs[segment["link"]].head
            else:
                hops = self.next_hops(node, segment["node"])
                total += max(
                    (sum(arc.latency for arc in hop) + self.slowest(hop[-1].head, [segment]) for hop in hops), default=0
                )
                node = segment["node"]
        return total

    def follow(self, node, segments):
        """Each link's share, or None if the list is dropped."""
        shares = Counter()
        for segment in segments:
            if "link" in segment:
                if segment["link"] not in self.arcs:
                    return None
                shares[segment["link"]] += 1
                node = self.arcs[segment["link"]].head
            else:
                if self.spread(node, segment["node"]) is None:
                    return None
                shares.update(self.spread(node, segment["node"]))
                node = segment["node"]
        return shares

    def shares(self, source, target, lists=()):
        followed = [(each["weight"], self.follow(source, each["segments"])) for each in lists]
        kept = [(weight, shares) for weight, shares in followed if shares is not None]
        if not kept:
            return self.spread(source, target)
        total = Counter()
        for weight, shares in kept:
            total.update({link: share * weight / sum(each for each, _ in kept) for link, share in shares.items()})
        return total

    def carry(self, policies=(), lost_router=None):
        """Each link's utilisation in each matrix, and the share of all traffic that is cut off."""
        lists = {(policy["source"], policy["target"]): policy["lists"] for policy in policies}
        capacities, cut_off = {arc.id: arc.capacity for arc in self.net.arcs}, 0
        loads = {link: [0.0] * len(next(iter(self.net.traffic.values()))) for link in capacities}
        for pair, volumes in self.net.traffic.items():
            shares = self.shares(*pair, lists.get(pair, ()))
            cut_off += sum(volumes) * (shares is None and lost_router not in pair)
            for link, share in (shares or {}).items():
                loads[link] = [
                    load + share * volume / capacities[link] for load, volume in zip(loads[link], volumes, strict=True)
                ]
        return loads, cut_off / sum(map(sum, self.net.traffic.values()))


def random_net(seed, routers=None, matrices=2, lan=True):
    """Few distinct metrics, parallel and one-way links, a bridge, groups, overloaded routers, and at times a LAN."""
    rng = random.Random(seed)
    names = [f"r{k}" for k in range(routers or rng.randint(4, 8))]
    core, arcs = names[:-1], []
    ends = [*zip(core, [*core[1:], core[0]], strict=True), (rng.choice(core), names[-1])]
    ends += [tuple(rng.sample(core, 2)) for _ in range(rng.randint(1, len(core)))]
    lans = {"lan"} if lan and seed % 3 == 0 else set()
    ends += [(router, "lan") for _ in lans for router in rng.sample(names, rng.randint(3, 4))]
    for number, (one, other) in enumerate([*ends, ends[0]]):
        metric, capacity, groups = (
            rng.randint(1, 1 + seed % 4),
            rng.choice([10, 10, 25, 40]),
            tuple(rng.sample("FGH", rng.choice([0, 0, 1, 2]))),
        )
        arcs.append(Arc(f"a{number}", one, other, metric, capacity, f"c{number}", groups, rng.randint(1, 9)))
        if rng.random() > 0.12:
            back = 0 if other in lans else rng.choice([metric, metric, rng.randint(1, 3)])
            arcs.append(arcs[-1]._replace(id=f"b{number}", tail=other, head=one, metric=back, groups=()))
    pairs = [(source, target) for source in names for target in names if source != target and rng.random() < 0.7]
    traffic = {pair: [rng.uniform(0.1, 3) for _ in range(matrices)] for pair in pairs}
    return Net([*names, *lans], arcs, set(rng.sample(names, rng.choice([0, 0, 1, 2]))), lans, traffic)


def random_plan(net, seed):
    rng, plain = random.Random(seed), [arc for arc in net.arcs if not {arc.tail, arc.head} & net.lans]
    midpoints = [node for node in net.routers if node not in net.overloaded]

    def segments(at, target):
        listed = []
        for _ in range(rng.randint(0, 3)):
            exits = [arc for arc in plain if arc.tail == at and arc.head in midpoints]
            arc = rng.choice(exits) if exits and rng.random() < 0.4 else None
            at = arc.head if arc else rng.choice(midpoints)
            listed.append({"link": arc.id} if arc else {"node": at})
        last = [{"link": arc.id} for arc in plain if (arc.tail, arc.head) == (at, target)]
        return [*listed, rng.choice([{"node": target}, *last])]

    pairs = [
        (source, target) for source in net.routers for target in net.routers if source != target and rng.random() < 0.5
    ]
    return {
        "metrics": {arc.id: rng.choice([1, 2, 5, OUT]) for arc in rng.sample(plain, 2)},
        "policies": [
            {
                "source": source,
                "target": target,
                "lists": [
                    {"weight": rng.uniform(0.1, 5), "segments": segments(source, target)}
                    for _ in range(rng.randint(1, 3))
                ],
            }
            for source, target in pairs
        ],
    }
