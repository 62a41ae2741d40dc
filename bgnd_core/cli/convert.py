"""`bgnd convert`."""

from pathlib import Path
from typing import Annotated

from typer import Option

import bgnd
from bgnd_core.cli.options import InstanceInputs
from bgnd_core.command.console import say, say_json
from bgnd_core.command.options import AsJson, Seed
from bgnd_core.command.streams import clear_of, output_path


def convert(
    problem: str,
    inputs: InstanceInputs,
    output: Annotated[
        Path,
        Option(
            "--output",
            "-o",
            metavar="INSTANCE",
            parser=output_path,
            help="Where to save it: JSON, or compact for .bgnd.",
        ),
    ],
    seed: Seed = 0,
    as_json: AsJson = False,
) -> None:
    inputs.protect_stored(output)
    instance = inputs.read(problem, seed)
    bgnd.write_instance(instance, output)
    counts = {
        "nodes": len(instance.network.node_ids),
        "resources": len(instance.network.resource_ids),
        "agents": len(instance.agents.ids),
        "types": instance.agents.type_count,
    }
    with clear_of(output):
        if as_json:
            say_json({"output": str(output), **counts, "notes": instance.notes})
        else:
            say(f"Wrote {output} with " + ", ".join(f"{things}: {count:,}" for things, count in counts.items()))
