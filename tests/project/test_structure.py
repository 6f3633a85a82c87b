"""Imports point down the layers and form no circle, and private names stay in their package."""

import ast
from graphlib import TopologicalSorter
from pathlib import Path

import skentropy as se

PACKAGE = Path(se.__file__).parent
TREES = {
    path.relative_to(PACKAGE).with_suffix("").parts: ast.parse(path.read_text("utf-8"))
    for path in PACKAGE.rglob("*.py")
}
# A module may import only from those on lower lines, and from its own.
LAYERS = [
    {"__main__"},
    {"__init__", "cli"},
    {"report", "compiling", "_measure_checks", "_stream"},
    {"tables", "models"},
    {"extract", "datasets"},
    {"io", "plot"},
    {"stats"},
    {"windows", "preprocessing", "selection", "_history"},
    {"measures"},
    {"base"},
    {"_core"},
    {"recording"},
    {"_columns"},
    {"_kernels", "_wfdb", "_clock", "_feature_table"},
    {"_utils"},
    {"exceptions", "_version"},
]
# Only when surface.plot() or check_measure() is called.
LAZY = [(("measures", "surface"), "plot"), (("base",), "_measure_checks")]


def imports():
    """Each importing module, with the module and the name that it takes."""
    for parts, tree in TREES.items():
        for node in ast.walk(tree):
            if isinstance(node, ast.ImportFrom):
                assert not (node.module or "").startswith("skentropy"), (
                    f"{parts}: import relatively"
                )
                module = parts[: -node.level] + tuple(filter(None, (node.module or "").split(".")))
                for alias in node.names if node.level else ():
                    named = (*module, alias.name)
                    candidates = named, (*named, "__init__"), module, (*module, "__init__")
                    target = next(each for each in candidates if each in TREES)
                    if (parts, target[0]) not in LAZY:
                        yield parts, target, alias.name


def is_private(name):
    return name.startswith("_") and not name.startswith("__")


def test_imports_point_one_way():
    level = {name: index for index, names in enumerate(LAYERS) for name in names}
    across = {(parts, target[0]) for parts, target, _ in imports() if target[0] != parts[0]}
    assert len(across) > 100
    assert [each for each in across if level[each[1]] <= level[each[0][0]]] == []


def test_imports_form_no_circle():
    graph = TopologicalSorter()
    for parts, target, _ in imports():
        graph.add(parts, target)
    assert len(list(graph.static_order())) > 100  # which raises at a circle


def test_no_package_imports_anothers_private_names():
    reaching = [
        (parts, target, name)
        for parts, target, name in imports()
        if target[0] != parts[0] and any(map(is_private, {*target[1:], name} - {target[0]}))
    ]
    assert reaching == []


def test_no_package_uses_anothers_private_attributes():
    """A subclass may use its own, which it inherits."""
    defined, used = {}, set()
    for parts, tree in TREES.items():
        for node in ast.walk(tree):
            if isinstance(node, ast.FunctionDef):
                defined.setdefault(node.name, set()).add(parts[0])
            elif isinstance(node, ast.Name | ast.Attribute) and isinstance(node.ctx, ast.Store):
                defined.setdefault(getattr(node, "id", None) or node.attr, set()).add(parts[0])
            elif isinstance(node, ast.Attribute) and is_private(node.attr):
                is_own = ast.unparse(node.value) in ("self", "super()")
                used.update([] if is_own else [(parts, node.attr)])
    assert [(parts, name) for parts, name in used if parts[0] not in defined.get(name, parts)] == []
