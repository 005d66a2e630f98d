"""The raster router's tables for all agent types, and their copies on disk."""

from __future__ import annotations

import hashlib
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sar_gym.compiled.jit import fingerprint, inlined
from sar_gym.compiled.records import Flags, Floats, Floats32, Record, Rows, rows
from sar_gym.io.cache import recall, remember
from sar_gym.io.progress import Progress
from sar_gym.routing.rasters.lattice import Lattice
from sar_gym.routing.rasters.portals import PortalGraph, build_portal_graph

_WORTH_KEEPING = 100_000  # cells; fewer are built in a moment


class Offsets(Record):
    """Where one layer begins in the tables."""

    field: int
    portal: int
    edge: int


class Hierarchy(NamedTuple):
    """A layer for each distinct ground among the types. Each counts its own things from 0."""

    pace: Floats32  # (layers, ...) these three as in `Lattice`
    pinched: Flags
    lengths: Floats
    graphs: PortalGraph  # one layer after another
    offsets: Rows[Offsets]  # (layers + 1,)


@inlined
def lattice_of(hierarchy: Hierarchy, layer: int) -> Lattice:
    return Lattice(hierarchy.pace[layer], hierarchy.pinched[layer], hierarchy.lengths)


@inlined
def graph_of(hierarchy: Hierarchy, layer: int) -> PortalGraph:
    graphs, first, end = hierarchy.graphs, hierarchy.offsets[layer], hierarchy.offsets[layer + 1]
    blocks = len(graphs.first_field) // len(hierarchy.pace)
    return PortalGraph(
        graphs.first_field[layer * blocks : (layer + 1) * blocks],
        graphs.portal[first.field : end.field],
        graphs.origin[first.field : end.field],
        graphs.steps[first.field : end.field],
        graphs.first_edge[first.portal + layer : end.portal + layer + 1],
        graphs.edge_portal[first.edge : end.edge],
        graphs.edge_field[first.edge : end.edge],
        graphs.edge_time[first.edge : end.edge],
        graphs.landmarks[first.portal : end.portal],
    )


def build_hierarchy(lattices: Sequence[Lattice]) -> Hierarchy:
    with Progress("finding routes over the map", len(lattices)) as progress:
        graphs = [_portal_graph(lattice, progress) for lattice in lattices]
    sizes = [(len(graph.portal), len(graph.landmarks), len(graph.edge_time)) for graph in graphs]
    field, portal, edge = np.cumsum([(0, 0, 0), *sizes], axis=0).T
    return Hierarchy(
        pace=np.stack([lattice.pace for lattice in lattices]),
        pinched=np.stack([lattice.pinched for lattice in lattices]),
        lengths=lattices[0].lengths,
        graphs=PortalGraph(*map(np.concatenate, zip(*graphs, strict=True))),
        offsets=rows(Offsets, len(field), field=field, portal=portal, edge=edge),
    )


def _portal_graph(lattice: Lattice, progress: Progress) -> PortalGraph:
    if lattice.pace.size < _WORTH_KEEPING:
        return build_portal_graph(lattice, progress)
    digest = hashlib.sha256(f"{fingerprint(PortalGraph.__module__)} {lattice.pace.shape}".encode())
    for array in lattice:
        digest.update(array.data)
    name = f"routes-{digest.hexdigest()[:32]}"
    if arrays := recall(name, PortalGraph._fields):
        progress.advance(1)
        return PortalGraph(*arrays)
    graph = build_portal_graph(lattice, progress)
    remember(name, graph._asdict())
    return graph
