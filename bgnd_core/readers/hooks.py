"""Announces the standard readers, as any plugin would."""

from bgnd_core.plugin import Format, hookimpl
from bgnd_core.readers.networks.dot import Dot
from bgnd_core.readers.networks.edge_list import EdgeList
from bgnd_core.readers.networks.gml import Gml
from bgnd_core.readers.networks.graphml import GraphMl
from bgnd_core.readers.networks.node_link import NodeLink, NodeLinkByPlace
from bgnd_core.readers.networks.pyntm import PyNtm
from bgnd_core.readers.networks.repetita import Repetita
from bgnd_core.readers.networks.sndlib import SndlibNative, SndlibXml
from bgnd_core.readers.networks.stp import Stp
from bgnd_core.readers.networks.tntp import Tntp
from bgnd_core.readers.tables.labelled import Prometheus
from bgnd_core.readers.tables.layouts import Csv


@hookimpl
def bgnd_formats() -> list[type[Format]]:
    # CSV has no mark of its own, so it comes last.
    return [
        Tntp,
        SndlibNative,
        SndlibXml,
        GraphMl,
        Gml,
        Prometheus,
        NodeLink,
        NodeLinkByPlace,
        Repetita,
        Stp,
        Dot,
        PyNtm,
        EdgeList,
        Csv,
    ]
