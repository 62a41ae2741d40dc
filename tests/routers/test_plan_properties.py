"""Seeded plans for small random networks, held to the plain model, a linear program and brute force."""

import itertools
import json
import random
from collections import Counter

import attrs
import numpy as np
import pytest
from scipy.optimize import linprog

import bgnd_routers
from bgnd_core.command import read_network
from bgnd_routers.planning import bound, planner, watchlist
from tests.routers.plain import State, random_net, random_plan

QUICK = {"effort": 0.02, "workers": 1}
KINDS = {"none": (), "links": ("link",), "links,groups": ("link", "group"), "nodes": ("node",)}


@pytest.fixture
def measure(save):
    return lambda net: read_network(net.document(), demand=save("traffic.csv", net.sheet()))


@pytest.fixture
def prices_alone(monkeypatch):
    """So that a cut's floor cannot hide a wrong bound from prices."""
    monkeypatch.setattr(planner, "cut_bound", lambda *_: 0.0)


def states_of(net, failures, metrics=None):
    return [State(net, lost, metrics) for lost in [(), *net.failures(KINDS[failures]).values()]]


def objective_of(states, policies, weight):
    peaks = np.array([np.max(list(state.carry(policies)[0].values()), axis=0) for state in states])
    return (1 - weight) * peaks[0].mean() + weight * peaks.max(0).mean()


def all_lists(net, target, depth):
    midpoints = [node for node in net.routers if node not in net.overloaded]
    for count in range(depth):
        for middle in itertools.product(midpoints, repeat=count):
            yield [{"node": node} for node in (*middle, target)]


def random_limits(seed):
    rng = random.Random(seed)
    return {
        "failures": rng.choice(list(KINDS)),
        "failure_weight": rng.choice([0, 0.5, 0.5, 1]),
        "max_segments": rng.choice([1, 2, 3, 3, 5]),
        "max_lists": rng.choice([1, 2, 8]),
        "parts": rng.choice([1, 3, 16, 100]),
        "link_segments": rng.random() < 0.4,
        "max_policies": rng.choice([None, 0, 1, 4]),
        "max_metric_changes": rng.choice([0, 0, 2]),
        "max_extra_latency": rng.choice([None, 0, 6]),
        "tolerance": rng.choice([0, 0.05]),
        "target": rng.choice([None, None, 0.8]),
    }


def check_limits(net, plan, limits):
    own, planned = State(net), State(net, (), plan["metrics"])
    assert sum(plan["metrics"][arc.id] != arc.metric for arc in net.arcs) <= limits["max_metric_changes"]
    assert limits["max_policies"] is None or len(plan["policies"]) <= limits["max_policies"]
    lists = {(policy["source"], policy["target"]): policy["lists"] for policy in plan["policies"]}
    for each in lists.values():
        weights = [one["weight"] for one in each]
        assert len(each) <= limits["max_lists"]
        assert all(type(weight) is int and weight > 0 for weight in weights)
        assert sum(weights) <= limits["parts"]
        assert max(len(one["segments"]) for one in each) <= limits["max_segments"]
        assert limits["link_segments"] or all("node" in segment for one in each for segment in one["segments"])
    for source, target in itertools.permutations(net.routers, 2) if limits["max_extra_latency"] is not None else ():
        direct = [{"node": target}]
        taken = [one["segments"] for one in lists.get((source, target), ())]
        taken = [segments for segments in taken if planned.follow(source, segments) is not None] or [direct]
        slowest = max(planned.slowest(source, segments) for segments in taken)
        assert slowest <= own.slowest(source, direct) + limits["max_extra_latency"] + 1e-9


@pytest.mark.parametrize("first_seed", [0, 20, 40])
def test_limits_hold_and_figures_are_true(first_seed, measure, here, monkeypatch):
    seen = Counter()
    for seed in range(first_seed, first_seed + 20):
        monkeypatch.setattr(watchlist, "WATCHING", attrs.evolve(watchlist.WATCHING, all_rows=seed % 2 * 700))
        net, limits = random_net(seed, matrices=1 + seed % 3), random_limits(seed)
        result = bgnd_routers.plan(measured := measure(net), output="plan.json", **limits, **QUICK)
        plan, weight = json.loads((here / "plan.json").read_text()), limits["failure_weight"]
        check_limits(net, plan, limits)
        again = bgnd_routers.simulate(
            measured, plan="plan.json", failures=limits["failures"], target=limits["target"] or 1
        )
        assert (again["plan"], again["igp"]) == (result["learnt"]["plan"], result["learnt"]["igp"])
        ours = objective_of(states_of(net, limits["failures"], plan["metrics"]), plan["policies"], weight)
        igp = objective_of(states_of(net, limits["failures"]), (), weight)
        assert (result["objective"], result["igp_objective"]) == pytest.approx((ours, igp), rel=1e-9)
        assert (
            result["lower_bound"]
            <= min(point["objective"] for point in result["curve"])
            <= ours * (1 + 1e-9)
            <= igp * (1 + 1e-8)
        )
        if result["meets_target"]:
            assert again["plan"]["after_failure"]["worst"] <= limits["target"] + 1e-9
        else:
            enough = (1 + limits["tolerance"]) * min(point["objective"] for point in result["curve"]) * (1 + 1e-8)
            assert result["changes"] == min(each["changes"] for each in result["curve"] if each["objective"] <= enough)
        seen.update(policies=result["policies"], metrics=result["metric_changes"])
    assert min(seen.values()) > 0


def test_a_start_is_left_by_few_changes_and_for_the_better(measure):
    seen = Counter()
    for seed in range(24):
        net, limits = random_net(seed), random_limits(seed) | {"max_extra_latency": None, "target": None}
        start = random_plan(net, seed)
        for each in (each for policy in start["policies"] for each in policy["lists"]):
            each["weight"] = round(each["weight"]) + 1
        if seed % 2:  # Then the start keeps the limits.
            limits |= {"max_segments": 4, "max_lists": 3, "parts": 20, "link_segments": True, "max_metric_changes": 3}
            limits |= {"max_policies": len(start["policies"]) + seed % 3, "max_changes": 1 + seed % 4}
        result = bgnd_routers.plan(measure(net), start=start, **limits, **QUICK)
        plan, weight = result["plan"], limits["failure_weight"]
        check_limits(net, plan, limits)
        metrics = {arc.id: arc.metric for arc in net.arcs} | start["metrics"]
        before, after = shares_in(start), shares_in(plan)
        changes = sum(before.get(pair) != after.get(pair) for pair in before | after)
        assert result["changes"] == changes + sum(plan["metrics"][link] != metrics[link] for link in metrics)
        assert result["changes"] <= limits.get("max_changes", np.inf)
        rival = (start["metrics"], start["policies"]) if seed % 2 else ({}, ())
        assert (
            result["objective"] <= objective_of(states_of(net, limits["failures"], rival[0]), rival[1], weight) + 1e-9
        )
        assert result["lower_bound"] <= result["objective"]
        seen[seed % 2] += result["changes"]
    assert min(seen.values()) > 10


def shares_in(plan):
    shares = {}
    for policy in plan["policies"]:
        weights = Counter()
        for each in policy["lists"]:
            weights[json.dumps(each["segments"])] += each["weight"]
        shares[policy["source"], policy["target"]] = {
            key: round(each / weights.total(), 9) for key, each in weights.items()
        }
    return shares


def best_over_all_lists(net, states, depth, weight):
    """By linear programming. No state may drop a list."""
    capacities, matrices = {arc.id: arc.capacity for arc in net.arcs}, len(next(iter(net.traffic.values())))
    columns = [
        (pair, [state.follow(pair[0], segments) for state in states])
        for pair in net.traffic
        for segments in all_lists(net, pair[1], depth)
        if states[0].follow(pair[0], segments) is not None
    ]
    rows = []
    for term, state in [(0, 0), *((1, state) for state in range(len(states)))]:
        for link, matrix in itertools.product(capacities, range(matrices)):
            loads = [shares[state][link] * net.traffic[pair][matrix] / capacities[link] for pair, shares in columns]
            rows.append([*loads, *-np.eye(2 * matrices)[term * matrices + matrix]])
    whole = [[pair == own for own, _ in columns] + [0] * 2 * matrices for pair in {pair for pair, _ in columns}]
    costs = [0] * len(columns) + [(1 - weight) / matrices] * matrices + [weight / matrices] * matrices
    return linprog(costs, rows, np.zeros(len(rows)), whole, np.ones(len(whole))).fun


@pytest.mark.usefixtures("prices_alone")
@pytest.mark.parametrize("averages", [False, True])
def test_the_bound_is_just_under_a_linear_programs_optimum(averages, measure, monkeypatch):
    if averages:
        monkeypatch.setattr(bound, "BOUNDING", attrs.evolve(bound.BOUNDING, step_cells=1))
    ratios = []
    for seed in range(10):
        net, depth, failures = random_net(seed, routers=5, matrices=3), 2 + seed % 2, ("none", "links")[seed % 3 > 0]
        net = net._replace(
            arcs=[
                *net.arcs,
                *(arc._replace(id=f"{arc.id}'", circuit=f"{arc.circuit}'", metric=arc.metric * 2) for arc in net.arcs),
            ][: None if failures == "links" else len(net.arcs)]
        )
        result = bgnd_routers.plan(measure(net), failures=failures, max_segments=depth, max_policies=0, effort=0.1)
        ratios.append(result["lower_bound"] / best_over_all_lists(net, states_of(net, failures), depth, 0.5))
    assert max(ratios) <= 1 + 1e-9
    assert min(ratios) > (0.6 if averages else 0.97)


@pytest.mark.usefixtures("prices_alone")
@pytest.mark.parametrize("any_routing", [False, True])
def test_the_bound_is_under_brute_force_where_lists_are_dropped(any_routing, measure):
    dropped = 0
    for seed in range(12):
        net, failures = random_net(seed, routers=4), ("nodes", "links,groups")[seed % 2]
        net = net._replace(traffic=dict(random.Random(seed).sample(sorted(net.traffic.items()), 2)))
        states, choices = states_of(net, failures), []
        for source, target in net.traffic:
            lists = list(all_lists(net, target, 2))
            dropped += any(
                states[0].follow(source, each) and not state.follow(source, each) and state.spread(source, target)
                for each in lists
                for state in states
            )
            halves = itertools.combinations_with_replacement(lists, 2)
            choices.append(
                [
                    {"source": source, "target": target, "lists": [{"weight": 1, "segments": each} for each in two]}
                    for two in halves
                ]
            )
        best = min(objective_of(states, policies, 0.5) for policies in itertools.product(*choices))
        result = bgnd_routers.plan(
            measure(net), failures=failures, max_segments=2, parts=2, link_segments=any_routing, tolerance=0, effort=0.1
        )
        assert result["lower_bound"] <= min(best, result["objective"]) * (1 + 1e-9)
        assert result["objective"] <= best * 1.05
    assert dropped > 5
