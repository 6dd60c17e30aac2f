"""Checks that imports run one way.

The core imports no plugin or adapter. Each of those uses the core's public names only, and none of
the others.
"""

import ast
import sys
from collections.abc import Iterator
from pathlib import Path

PUBLIC_MODULES = {"adapter", "bench", "testing"}


def dotted_names(tree: ast.AST) -> Iterator[tuple[int, list[str]]]:
    """What a module imports, and the attributes that it takes from `noisyport`, by line."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from ((node.lineno, alias.name.split(".")) for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
            yield from ((node.lineno, [*node.module.split("."), a.name]) for a in node.names)
        elif isinstance(node, ast.Attribute) and getattr(node.value, "id", "") == "noisyport":
            yield node.lineno, ["noisyport", node.attr]


def public_names(root: Path) -> set[str]:
    for node in ast.parse((root / "noisyport/__init__.py").read_bytes()).body:
        if isinstance(node, ast.Assign) and ast.unparse(node.targets[0]) == "__all__":
            return {*ast.literal_eval(node.value), *PUBLIC_MODULES, "__version__"}
    raise SystemExit("noisyport/__init__.py has no __all__.")


def faults(root: Path) -> Iterator[str]:
    public = public_names(root)
    for package in [root / "noisyport", *root.glob("plugins/*"), *root.glob("adapters/*")]:
        for path in sorted(package.rglob("*.py")):
            for line, (top, *rest) in dotted_names(ast.parse(path.read_bytes())):
                place, name = f"{path.relative_to(root)}:{line}", ".".join([top, *rest])
                if top == package.name:
                    continue
                if top.startswith("noisyport_"):
                    yield f"{place}: {package.name} must not import {name}"
                elif top == "noisyport" and rest and rest[0] not in public:
                    yield f"{place}: {name} is not public"


if __name__ == "__main__":
    found = list(faults(Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parents[1]))
    print("\n".join(found) or "Imports run one way.")
    sys.exit(bool(found))
