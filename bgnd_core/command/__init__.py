"""A kit for commands: what the built-in ones have for reading, printing, stopping and writing. See docs/plugins.md."""

from bgnd_core.analysis.wording import at_most_percent, figure, percent
from bgnd_core.command.console import say, say_json, say_notes, say_table, showing_progress
from bgnd_core.command.inputs import Inputs, NetworkOptions
from bgnd_core.command.measured import InputOptions, MeasuredNetwork, read_network
from bgnd_core.command.options import AsJson, Seed, Workers
from bgnd_core.command.streams import clear_of, output_path
from bgnd_core.command.work import safe_stop, worker_threads
from bgnd_core.files.json_text import read_json
from bgnd_core.files.output import write_file, write_folder
from bgnd_core.model.scenarios import Traffic
from bgnd_core.notes import counted, warn
from bgnd_core.report.page import Page

__all__ = [
    "AsJson",
    "InputOptions",
    "Inputs",
    "MeasuredNetwork",
    "NetworkOptions",
    "Page",
    "Seed",
    "Traffic",
    "Workers",
    "at_most_percent",
    "clear_of",
    "counted",
    "figure",
    "output_path",
    "percent",
    "read_json",
    "read_network",
    "safe_stop",
    "say",
    "say_json",
    "say_notes",
    "say_table",
    "showing_progress",
    "warn",
    "worker_threads",
    "write_file",
    "write_folder",
]
