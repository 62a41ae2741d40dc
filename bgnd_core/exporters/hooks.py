"""Announces the standard exporters, as any plugin would."""

from bgnd_core.exporters.csv_files import Csv
from bgnd_core.exporters.graphml import GraphMl
from bgnd_core.plugin import Exporter, hookimpl


@hookimpl
def bgnd_exporters() -> list[type[Exporter]]:
    return [Csv, GraphMl]
