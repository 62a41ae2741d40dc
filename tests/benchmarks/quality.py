"""Costs and proven gaps under default options."""

import bgnd
from tests.benchmarks.timing import fastest_solve, timed
from tests.shared import DATA, ROOT, abilene_halves, made, tntp
from tests.tiny import PROBLEMS, with_startup


def gaps(_):
    yield "Routing on", "Agents", "Exponent", "`independent`", "`abrd`", "`abrd-social`", "Proven gap", "Seconds"
    rows = [("sndlib/nobel-us", 20, 2), *(("sndlib/germany50", 100, exponent) for exponent in (1.5, 2, 2.5, 3, 4, 5))]
    for network, agents, exponent in (*rows, ("sndlib/germany50", 10_000, 2), ("gabriel/500/0", 2_000, 2)):
        instance = bgnd.read_instance(made(network, agents, exponent))
        paper = f"{bgnd.solve(instance, method='abrd').summary['expected_cost']:,.7g}" if agents <= 100 else ""
        yield network, f"{agents:,}", exponent, *_cells(fastest_solve(instance).summary, paper)
    source = with_startup(made("sndlib/germany50", 100), 20)
    yield (
        "sndlib/germany50",
        100,
        "2, with startup costs",
        *_cells(fastest_solve(bgnd.read_instance(source)).summary, ""),
    )


def _cells(summary, paper):
    alone, cost = (
        f"{summary[key]:,.{7 if summary[key] < 1e7 else 8}g}" for key in ("independent_cost", "expected_cost")
    )
    return alone, paper, cost, f"{summary['gap']:.2%}", f"{summary['seconds']:.1f}"


def effort(_):
    yield "With `--effort 10`", "Cost", "Proven gap", "Seconds"
    example = ROOT / "docs/example"
    instances = {
        **{
            f"germany50, 100 agents, exponent {a}": bgnd.read_instance(made("sndlib/germany50", 100, a))
            for a in (2.5, 3, 4, 5)
        },
        "the same at 2, with startup costs": bgnd.read_instance(with_startup(made("sndlib/germany50", 100), 20)),
        "`docs/example`, as four certain pairs": bgnd.read_instance(
            example / "links.csv", demand=example / "traffic.csv", prior="independent"
        ),
        **{
            f"abilene's own demands, exponent {a}": bgnd.read_instance("topohub:sndlib/abilene", exponent=a)
            for a in (2, 4)
        },
    }
    for label, instance in instances.items():
        yield label, *_with_more_effort(instance)


def directed(_):
    yield "gabriel/500/0, 2,000 agents, `--effort 10`", "Cost", "Proven gap", "Seconds"
    for problem in PROBLEMS[3:]:
        bgnd.solve(bgnd.read_instance(made("gabriel/500/0", 2, problem=problem)), effort=0.1)  # Compiles.
        yield problem, *_with_more_effort(bgnd.read_instance(made("gabriel/500/0", 2000, problem=problem)))


def _with_more_effort(instance):
    summary = bgnd.solve(instance, effort=10).summary
    return f"{summary['expected_cost']:,.7g}", f"{summary['gap']:.2%}", f"{summary['seconds']:.0f}"


def problems(_):
    yield "Problem", "germany50, 100 agents: gap", "Seconds", "gabriel/500/0, 2,000 agents: gap", "Seconds"
    for problem in PROBLEMS[1:]:
        instances = [
            bgnd.read_instance(made(*size, problem=problem))
            for size in (("sndlib/germany50", 100), ("gabriel/500/0", 2000))
        ]
        for network in ("sndlib/germany50", "gabriel/500/0"):  # Compiles what each size uses.
            bgnd.solve(bgnd.read_instance(made(network, 2, problem=problem)), effort=0.1)
        small, large = (bgnd.solve(instance).summary for instance in instances)
        yield (
            problem,
            f"{small['gap']:.2%}",
            f"{small['seconds']:.0f}",
            f"{large['gap']:.2%}",
            f"{large['seconds']:.0f}",
        )


def replay(_):
    yield (
        "Learnt from; replayed on",
        "Shortest paths",
        "ECMP",
        "Table",
        "Seeds of 20 that beat ECMP",
        "With `--bands 4`",
    )
    for label, learnt in (
        ("even hours; odd hours", lambda hour: hour % 2 == 0),
        ("first 12 hours; last 12", lambda hour: hour < 12),
    ):
        seen, unseen = abilene_halves(learnt)
        plain, banded = (_replayed(seen, unseen, bands) for bands in (1, 4))
        wins = (sum(each["table"] < each["ecmp"] for each in costs) for costs in (plain, banded))
        yield label, *(f"{plain[0][key]:,.0f}" for key in ("shortest_paths", "ecmp", "table")), *wins


def _replayed(seen, unseen, bands):
    options = {"directed": True, "weight": "hops", "parts": 4, "bands": bands}
    instance = bgnd.read_instance(DATA / "sndlib/xml/abilene.xml", demand=seen, **options)
    return [bgnd.evaluate(bgnd.solve(instance, seed=seed), replay=unseen)["replay"]["mean_cost"] for seed in range(20)]


def equilibrium(_):
    yield "Network", "Drivers' equilibrium", "Against the published flows", "Relative gap", "The table saves", "Seconds"
    for name, published in (("Anaheim", 1_419_913.85), ("Winnipeg", 925_828.07), ("ChicagoSketch", 18_371_027.72)):
        seconds, result = timed(bgnd.evaluate, bgnd.solve(bgnd.read_instance(tntp(name), demand=tntp(name, "trips"))))
        drivers = result["equilibrium"]
        yield (
            name,
            f"{drivers['cost']:,.0f}",
            f"{drivers['cost'] / published - 1:+.3%}",
            f"{drivers['relative_gap']:.0e}",
            f"{drivers['saving']:.1%}",
            f"{seconds:.1f}",
        )


def splitting(_):
    def solved(name, parts):
        return bgnd.solve(bgnd.read_instance(tntp(name), demand=tntp(name, "trips"), parts=parts))

    yield "Network", "`--parts`", "Agents", "Above the optimum", "Seconds", "Against one part"
    for name, optimum in (("SiouxFalls", 7_194_265), ("Winnipeg", 890_049), ("ChicagoSketch", 17_953_281)):
        runs = {
            parts: min((timed(solved, name, parts) for _ in range(3)), key=lambda run: run[0]) for parts in (1, "auto")
        }
        for parts, (seconds, table) in runs.items():
            excess, agents = table.summary["expected_cost"] / optimum - 1, len(table.instance.agents.ids)
            yield name, parts, f"{agents:,}", f"{excess:.3%}", f"{seconds:.2f}", f"{seconds / runs[1][0]:.2f}"
