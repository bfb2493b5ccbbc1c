"""Refuses any use of an underscored name that another package defines: python .ci/private_members.py"""

import ast
import sys
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

# Other libraries' names, for which there is no public one.
NOT_OURS = {"_replace", "_asdict", "_fields", "_exit", "_fcn"}


def package_of(parts: tuple[str, ...]) -> str:
    """Each model is a package of its own."""
    return "/".join(parts[: 2 if parts[0] == "models" else 1]).removesuffix(".py")


def is_private(name: str) -> bool:
    return name.startswith("_") and not name.endswith("__") and name not in NOT_OURS


def members(module: ast.AST) -> Iterator[str]:
    for node in ast.walk(module):
        if isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store) and ast.unparse(node.value) == "self":
            yield node.attr
        for line in node.body if isinstance(node, ast.ClassDef) else ():
            if isinstance(line, ast.FunctionDef):
                yield line.name
            elif isinstance(line, ast.AnnAssign | ast.Assign):
                yield from map(ast.unparse, line.targets if isinstance(line, ast.Assign) else [line.target])


def trespasses(root: Path) -> list[str]:
    modules = {path.relative_to(root): ast.parse(path.read_text(encoding="utf-8")) for path in root.rglob("*.py")}
    own = defaultdict(set)
    for path, module in modules.items():
        own[package_of(path.parts)].update(members(module))
    found = []
    for path, module in modules.items():
        for node in ast.walk(module):
            names = [alias.name for alias in node.names] if isinstance(node, ast.ImportFrom) else []
            used = [node.attr] if isinstance(node, ast.Attribute) else []
            if isinstance(node, ast.Call) and ast.unparse(node.func) in ("getattr", "setattr", "hasattr"):
                used = [str(argument.value) for argument in node.args[1:2] if isinstance(argument, ast.Constant)]
            names += [name for name in used if name not in own[package_of(path.parts)]]
            found += [f"{root / path}:{node.lineno}: {name} is private" for name in names if is_private(name)]
    return sorted(found)


if __name__ == "__main__":
    sys.exit("\n".join(trespasses(Path(sys.argv[1] if len(sys.argv) > 1 else "pensionopt"))) or None)
