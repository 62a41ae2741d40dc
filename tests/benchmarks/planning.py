"""The planner: few policies, few metric changes, failures, its bound, and going on from a plan."""

import functools

from tests.benchmarks.timing import command
from tests.shared import DATA, repetita


def files(name):
    """A measured network is tested on its later matrices, which are not read here."""
    if name == "example":
        return ["example:backbone", "--holdout", "0.3"]
    if folder := next(DATA.glob(f"**/history/{name}"), None):
        return [folder / "links.csv", "--demand", folder / "learn.csv.gz"]
    return [repetita(name)["source"], "--demand", repetita(name)["demand"]]


@functools.cache
def _compile():
    command("plan", "example:backbone", "--max-policies", 2, "--max-metric-changes", 1)


def plan(name, *options, tolerance=0):
    _compile()
    run = command("plan", *files(name), "--tolerance", tolerance, *options, "--json")
    return run, run.json


def _cost(run):
    return f"{run.seconds:.1f}", f"{run.gibibytes:.2f}"


def few_policies(folder):
    yield (
        "No failures",
        "Limit",
        "Policies",
        "IGP's peak",
        "Peak",
        "Gap",
        "Seconds",
        "GiB",
        "`solve --cost peak`: seconds",
    )

    @functools.cache
    def solving(name):
        return min(
            command("solve", "routing", *files(name), "--cost", "peak").seconds
            for _ in range(1 + (name == "Geant2012"))
        )

    limits = ("Geant2012", 85), ("rf3967", 75), ("rf3967", 170), ("rf1755", 530), ("synth100", 1700), ("rf6461", 2000)
    for name, most in (*limits, ("rf1239", 85)):
        run, result = plan(name, "--failures", "none", "--max-policies", most)
        figures = f"{result['igp_objective']:.3f}", f"{result['objective']:.4f}", f"{result['gap']:.1%}"
        peer = "not run" if name == "rf1239" else f"{solving(name):.1f}"
        yield name, f"{most:,}", f"{result['policies']:,}", *figures, *_cost(run), peer


def metric_changes(folder):
    yield "No failures", "Metric changes", "Policies", "Peak", "Seconds"
    for name, changes, policies in ("Geant2012", 3, 0), ("Geant2012", 10, 0), ("rf1755", 3, 0), ("Geant2012", 10, 30):
        run, result = plan(name, "--failures", "none", "--max-metric-changes", changes, "--max-policies", policies)
        yield name, result["metric_changes"], result["policies"], f"{result['objective']:.4f}", f"{run.seconds:.1f}"


def with_failures(folder):
    yield (
        "Link failures",
        "Limit",
        "Policies",
        "IGP's objective",
        "Objective",
        "Intact",
        "After a failure",
        "Gap",
        "Seconds",
        "GiB",
    )
    limits = [
        ("example", 10),
        ("example", 20),
        ("abilene", 10),
        ("geant", 20),
        ("germany50", 20),
        ("abilene-april", 10),
    ]
    for name, most in (*limits, ("Geant2012", 100), ("meta-pod", None), ("rf1755", None), ("rf1239", 200)):
        run, result = plan(name, *(["--max-policies", most] if most else []))
        means = [result["learnt"]["plan"][key]["mean"] for key in ("intact", "after_failure")]
        figures = [f"{each:#.4g}" for each in (result["igp_objective"], result["objective"], *means)]
        yield name, most or "none", f"{result['policies']:,}", *figures, f"{result['gap']:.1%}", *_cost(run)


def plan_gaps(folder):
    yield "No limit on policies", "No failures: policies", "Proven gap", "Link failures: policies", "Proven gap"
    for name in ("example", "abilene", "geant", "Geant2012"):
        results = [plan(name, "--failures", kinds)[1] for kinds in ("none", "links")]
        yield name, *(text for each in results for text in (each["policies"], f"{each['gap']:.2%}"))


def going_on(folder):
    yield "Plan", "Changes", "Objective at the start", "Objective", "Held out: mean after a failure"

    def row(label, result):
        unseen = f"{result['held_out']['plan']['after_failure']['mean']:.3f}" if result["held_out"] else ""
        return label, result["changes"], f"{result['curve'][0]['objective']:.4f}", f"{result['objective']:.4f}", unseen

    yield row("The example, with the default tolerance", plan("example", tolerance=0.01)[1])
    yield row("The example, 5 policies", plan("example", "--max-policies", 5, "-o", folder / "five.json")[1])
    yield row(
        "from there, `--max-changes 10`", plan("example", "--start", folder / "five.json", "--max-changes", 10)[1]
    )
    yield row("geant, 20 policies", plan("geant", "--max-policies", 20, "-o", folder / "geant.json")[1])
    yield row(
        "from there, on geant-may, `--max-changes 5`",
        plan("geant-may", "--start", folder / "geant.json", "--max-changes", 5)[1],
    )
