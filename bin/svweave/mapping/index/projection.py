"""Where on the reference a base of the graph lies."""

from svweave.arrays import Array
from svweave.graph.layout import NO_SITE
from svweave.graph.topology import node_length
from svweave.jit import inline, wide
from svweave.mapping.index.text import Text, mirror

NO_NEGATIVE_INDICES = True
# Nodes off the reference that are shorter than this barely disturb distances along it.
SHORT_NODE = 50


@inline
def project(text: Text, places: Array, handle: int, position: int) -> int:
    """The global reference position of a base, or where its node leaves the reference."""
    place = places[handle >> 1]
    return place.position + (min(position, mirror(text, position)) - text.node_start[handle >> 1]) * wide(
        place.on_reference
    )


@inline
def is_plain(text: Text, places: Array, handle: int) -> bool:
    place = places[handle >> 1]
    return place.on_reference != 0 or (place.site == NO_SITE and node_length(text.node_start, handle) < SHORT_NODE)
