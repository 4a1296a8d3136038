"""A module whose name begins with an underscore is its own package's, and so is such a name."""

import ast
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
SOURCES = {
    ".".join(path.relative_to(ROOT / top).with_suffix("").parts): path
    for top in ("src", "drivers")
    for path in (ROOT / top).rglob("*.py")
}


def trespasses(module, text):
    """The imports in `text` that reach past a door that `module` is not behind."""
    for node in ast.walk(ast.parse(text)):
        if isinstance(node, ast.Import | ast.ImportFrom):
            start = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            for target in (start + alias.name for alias in node.names):
                parts = target.split(".")
                owners = [".".join(parts[:i]) + "." for i, p in enumerate(parts) if p[0] == "_"]
                if target.startswith("tetrafade") and not all(map(module.startswith, owners)):
                    yield target


def test_the_check_sees_a_trespass():
    text = "from tetrafade.drive import _own, align\nfrom tetrafade.drive.geo import _padded"
    assert list(trespasses("tetrafade.report.page", text)) == [
        "tetrafade.drive._own",
        "tetrafade.drive.geo._padded",
    ]
    assert list(trespasses("tetrafade.drive.align", text)) == ["tetrafade.drive.geo._padded"]


def test_no_package_imports_what_is_anothers_own():
    found = {name: list(trespasses(name, p.read_text("utf-8"))) for name, p in SOURCES.items()}
    assert {name: targets for name, targets in found.items() if targets} == {}


def import_order(texts):
    """Raises CycleError on a circle. Imports in functions and under TYPE_CHECKING count too."""

    def imported(text):
        for node in ast.walk(ast.parse(text)):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                inner = (f"{node.module}.{alias.name}" for alias in node.names)
                yield from (name if name in texts else node.module for name in inner)

    graph = {name: set(imported(text)) & set(texts) for name, text in texts.items()}
    return list(TopologicalSorter(graph).static_order())


def test_the_check_sees_a_circle_behind_type_checking():
    with pytest.raises(CycleError):
        import_order({"p.a": "from p import b", "p.b": "if TYPE_CHECKING:\n    from p.a import A"})


def test_no_imports_go_in_a_circle():
    texts = {name.removesuffix(".__init__"): p.read_text("utf-8") for name, p in SOURCES.items()}
    order = import_order(texts)
    assert order.index("tetrafade.drive.drive") < order.index("tetrafade.drive.scanner.scan")


def test_each_package_says_where_to_start():
    for name, path in SOURCES.items():
        if name.endswith(".__init__"):
            assert len(ast.get_docstring(ast.parse(path.read_text("utf-8"))).splitlines()) > 2, name
