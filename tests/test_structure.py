import ast
import re
from pathlib import Path
from typing import get_args

import networkx
import pytest

import dedup

ROOT = Path(dedup.__file__).parent
# Each may import those before it.
ORDER = [
    "core",
    "formats",
    "features",
    "lsh",
    "search",
    "index",
    "passages",
    "sketches",
    "pipeline",
    "distributed",
    "report",
    "api",
    "server",
    "cli",
]


def _imported_parts(path):
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.ImportFrom) and node.module.startswith("dedup."):
            yield node.module.split(".")[1]


@pytest.mark.parametrize("part", sorted(path.parent.name for path in ROOT.glob("*/__init__.py")))
def test_imports_point_one_way(part):
    allowed = ORDER[: ORDER.index(part) + 1]
    files = ROOT.glob(f"{part}/**/*.py")
    assert [(file.name, name) for file in files for name in _imported_parts(file) if name not in allowed] == []


def _own_classes(hint):
    if isinstance(hint, type) and hint.__module__.startswith("dedup."):
        yield hint
    for argument in get_args(hint):
        yield from _own_classes(argument)


@pytest.mark.parametrize("name", dedup.__all__)
def test_what_a_public_name_gives_is_public(name):
    public = getattr(dedup, name)
    if isinstance(public, type):
        hints = [] if public is dedup.Documents else public.__annotations__.values()
    else:
        hints = [public.__annotations__["return"]]
    kinds = [kind for hint in hints for kind in _own_classes(hint)]
    assert [kind for kind in kinds if getattr(dedup, kind.__name__, None) is not kind] == []


def _module_name(path):
    return ".".join(path.relative_to(ROOT.parent).with_suffix("").parts)


def test_no_modules_import_each_other():
    modules = {_module_name(path): path for path in ROOT.rglob("*.py")}
    imports = {name: set() for name in modules}
    for name, path in modules.items():
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.ImportFrom):
                imports[name] |= {node.module, *(f"{node.module}.{each.name}" for each in node.names)} & modules.keys()
    assert list(networkx.simple_cycles(networkx.DiGraph(imports))) == []


def test_the_architecture_page_names_real_packages_modules_and_definitions():
    page = (ROOT.parent / "docs" / "development" / "architecture.md").read_text("utf-8")
    assert re.findall(r"^\| `(\w+)` \|", page, re.MULTILINE) == ORDER
    paths = re.findall(r"`(?:dedup/)?([\w/]+\.(?:py|js))`", page)
    assert [path for path in paths if not ((ROOT / path).exists() or (ROOT.parent / path).exists())] == []
    placed = re.findall(r"`@?(\w+)`\s(?:in\s|\()`([\w/]+\.py)`", page)
    assert len(placed) > 15
    assert [name for name, path in placed if not re.search(rf"(def|class) {name}\b", (ROOT / path).read_text())] == []
