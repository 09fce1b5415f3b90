"""Netgen's .vol, read here because Netgen's own loader trusts its input and can crash on it."""

import re

import numpy as np

from ngbiharm.meshes.readers.raw import (
    LINE,
    QUADRILATERAL,
    TRIANGLE,
    Block,
    RawMesh,
    groups_of,
    solid,
    table,
    truncated,
    whole,
)
from ngbiharm.meshes.readers.source import Source

_KEYWORD = re.compile(r"^[ \t]*([a-z]\w+)[ \t]*$", re.MULTILINE)
_CORNERS = {3: TRIANGLE, 6: TRIANGLE, 4: QUADRILATERAL, 8: QUADRILATERAL}


def read(source: Source) -> RawMesh:
    # The geometry that may follow "endmesh" is of no use to a mesh of straight triangles.
    text, end, _ = re.sub(r"(?m)^[ \t]*#.*", "", source.text).partition("\nendmesh")
    parts = _KEYWORD.split(text)
    sections = {
        keyword: [line for line in body.split("\n") if line.strip()]
        for keyword, body in zip(parts[1::2], parts[2::2], strict=True)
    }
    if not end:
        raise truncated("it lacks the closing 'endmesh'")

    def rows(prefix: str) -> list[str]:
        lines = next((sections[key] for key in sections if key.startswith(prefix)), ["0"])
        if int(lines[0]) != len(lines) - 1:
            raise truncated(f"{prefix!r} announces {int(lines[0])} rows and has {len(lines) - 1}")
        return lines[1:]

    def names(keyword: str) -> dict[int, str]:
        entries = (line.strip().split(maxsplit=1) for line in rows(keyword))
        return {int(entry[0]): entry[1] for entry in entries if len(entry) == 2}

    def block(corners: int, nodes: np.ndarray, tags: np.ndarray, keyword: str) -> Block:
        unnamed = dict.fromkeys(np.unique(tags).tolist(), "default")
        return Block(corners, nodes - 1, groups_of(tags, unnamed | names(keyword)))

    if rows("volumeelements"):
        raise solid("volume elements")
    plane = int(sections.get("dimension", ["3"])[0]) == 2
    regions, lines = ("materials", "bcnames") if plane else ("bcnames", "cd2names")

    blocks = []
    faces = [line.split() for line in rows("surfaceelements")]
    for size in sorted({int(face[4]) for face in faces}):
        cells = np.array([face[: 5 + size] for face in faces if int(face[4]) == size], dtype=int)
        blocks.append(block(_CORNERS[size], cells[:, 5:], cells[:, 1], regions))
    if segments := rows("edgesegments"):
        words = " ".join(segments).split()
        numbers = table(words, len(segments), len(segments[0].split()), "edge segments")
        if "edgesegmentsgi3" in sections:
            ends, tags = numbers[:, :2], numbers[:, 6] + 1
        else:
            by_edge = not plane and "edgesegmentsgi2" in sections
            ends, tags = numbers[:, 2:4], numbers[:, 8 if by_edge else 0]
        blocks.append(block(LINE, whole(ends), whole(tags), lines))

    points = rows("points")
    curved = ["its curved edges are replaced by straight ones."] * ("curvedelements" in sections)
    return RawMesh(table(" ".join(points).split(), len(points), 3, "points"), blocks, notes=curved)
