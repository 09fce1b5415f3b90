"""Tells the user's code, which may change between two sweeps, from installed libraries."""

import ast
import importlib.util
import sys
import sysconfig
from collections.abc import Iterable
from functools import cache
from pathlib import Path

# Often built from source or installed in editable mode, and libraries all the same.
_ALWAYS_LIBRARIES = {"ngbiharm", "symbolic", "ngsolve", "netgen", "pyngcore"}


def is_library(module: str | None) -> bool:
    """Whether the module of this name is part of Python or of an installed package."""
    top = (module or "__main__").partition(".")[0]
    if top in _ALWAYS_LIBRARIES or top in sys.builtin_module_names:
        return True
    places = _places(top)
    return all(map(is_installed, places)) if places else top in sys.stdlib_module_names


@cache
def is_installed(place: str) -> bool:
    """Whether this file or folder lies where Python keeps its libraries."""
    path = Path(place)
    return path.is_relative_to(sysconfig.get_path("stdlib")) or bool(
        {"site-packages", "dist-packages", "lib-dynload", "DLLs"} & set(path.parts)
    )


def source_files(modules: Iterable[str]) -> list[Path]:
    """The files of the user's packages among `modules`, and of those that these import."""
    waiting = {module.partition(".")[0] for module in modules}
    seen: set[str] = set()
    files: list[Path] = []
    while waiting := waiting - seen:
        seen.add(top := min(waiting))
        for place in map(Path, [] if is_library(top) else _places(top)):
            for file in sorted(place.rglob("*.py")) if place.is_dir() else [place]:
                files.append(file)
                waiting |= _imported_by(file)
    return files


def _places(top: str) -> list[str]:
    """Where a top-level module lives, found without running it."""
    if top in ("", "__main__"):
        return []
    if top in sys.modules:
        names = getattr(sys.modules[top], "__dict__", {})
        folders, file = names.get("__path__"), names.get("__file__")
    elif spec := importlib.util.find_spec(top):
        folders, file = spec.submodule_search_locations, spec.has_location and spec.origin
    else:
        return []
    return list(folders or ([file] if file else []))


def _imported_by(file: Path) -> set[str]:
    try:
        nodes = ast.walk(ast.parse(file.read_bytes()))
    except (OSError, SyntaxError, ValueError):
        return set()
    names = []
    for node in nodes:
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
            names.append(node.module)
    return {name.partition(".")[0] for name in names}
