"""FreeFem's .msh: three counts, then points, triangles and edges, each row ending in a label."""

from ngbiharm.meshes.readers.raw import LINE, TRIANGLE, RawMesh, table, tagged_block, truncated
from ngbiharm.meshes.readers.source import Source


def read(source: Source) -> RawMesh:
    words = source.text.split()
    points, triangles, edges = map(int, words[:3])
    first = 3 + 3 * points
    second = first + 4 * triangles
    if len(words) != second + 3 * edges:
        raise truncated(
            f"{points} points, {triangles} triangles and {edges} edges of a plane FreeFem mesh "
            f"need {second + 3 * edges} numbers, and there are {len(words)}"
        )
    blocks = [
        tagged_block(TRIANGLE, table(words[first:second], triangles, 4, "triangles")),
        tagged_block(LINE, table(words[second:], edges, 3, "edges")),
    ]
    return RawMesh(table(words[3:first], points, 3, "points")[:, :2], blocks, open_ended=True)
