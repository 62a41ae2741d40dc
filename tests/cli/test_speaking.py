"""The answer first, then warnings, then a count of the notes."""

import re
import subprocess
import sys

import pytest

import bgnd
from bgnd_core.cli.commands import BUILT_IN

BACKBONE = "solve", "routing", "example:backbone"


def test_notes_are_counted_unless_asked_for(cli):
    quiet, verbose = (cli("solve", "routing", "example:town", "--parts", "auto", *flag) for flag in ((), ["--verbose"]))
    count = len(bgnd.read_instance("example:town", parts="auto").notes)
    assert quiet.err == f"{count} notes on what was assumed; --verbose shows them\n"
    assert len(re.findall("^note: ", verbose.err, re.MULTILINE)) == count


def test_warnings_follow_the_answer():
    merged = subprocess.run(
        [sys.executable, "-m", "bgnd", "solve", "routing", "example:town"],
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )
    words = [line.split()[0] for line in merged.stdout.splitlines() if "ompiling" not in line]
    assert (words[0], words[-3], words[-2]) == ("Expected", "Table", "warning:")


def test_added_directions_get_a_warning_unless_asked_for(cli):
    warning = next(line for line in cli(*BACKBONE, "--gap", 0.5).err.splitlines() if "Both directions" in line)
    assert all(each in warning for each in ("warning:", "--directed", "--cost peak", "bgnd plan"))
    assert all(
        "Both directions" not in cli(*BACKBONE, "--gap", 0.5, flag).err for flag in ("--directed", "--undirected")
    )


def test_a_run_under_the_peak_names_its_own_search(cli):
    assert "the peak search" in cli(*BACKBONE, "--cost", "peak", "--gap", 0.5, "-o", "table.json").out
    assert bgnd.read_table("table.json").summary["method"] == "abrd-social"


@pytest.mark.parametrize("name", [*BUILT_IN, "simulate", "plan", "configure"])
def test_help_has_verbose_and_ends_with_an_example(name, cli):
    text = cli(name, *["routing"] * getattr(BUILT_IN.get(name), "per_problem", False), "--help").out
    assert "--verbose" in text
    assert text.strip().splitlines()[-1].strip().startswith(f"bgnd {name}")
    assert max(group.count("\n  -") for group in text.split("\n\n")) <= 12
