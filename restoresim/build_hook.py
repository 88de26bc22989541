"""The build step that makes one installed package out of the checkout's four.

In the checkout, `agents`, `optimizer` and `feeders` stand beside `restoresim`. Those names are
too common to install, so the wheel holds them beneath `restoresim`, with their imports rewritten.
An editable install leaves the checkout as it is. This file is not itself installed.
"""

import ast
import shutil
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

PACKAGE = "restoresim"
INNER_PACKAGES = ("agents", "optimizer", "feeders")


class OnePackageHook(BuildHookInterface):
    """Hatch's hook that fills the wheel with a rearranged copy of the source."""

    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        """Write the copy, and tell Hatch to ship it."""
        self._scratch = tempfile.TemporaryDirectory()
        if version != "editable":
            package = write_package(Path(self.root), Path(self._scratch.name))
            build_data["force_include"][str(package)] = PACKAGE

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        """Delete the copy once the wheel is written."""
        self._scratch.cleanup()


def write_package(checkout: Path, folder: Path) -> Path:
    """Write the package as it is installed into `folder`, and return its path."""
    package = folder / PACKAGE
    left_out = shutil.ignore_patterns("__pycache__", ".*", Path(__file__).name)
    shutil.copytree(checkout / PACKAGE, package, ignore=left_out)
    for name in INNER_PACKAGES:
        shutil.copytree(checkout / name, package / name, ignore=left_out)
    for module in package.rglob("*.py"):
        source = with_nested_imports(module.read_bytes(), str(module.relative_to(package)))
        module.write_bytes(source)
    front = package / "__init__.py"
    front.write_bytes(with_listed_exports(front.read_bytes()))
    return package


def with_listed_exports(source: bytes) -> bytes:
    """Return the source of `restoresim/__init__.py` with its public names written out.

    That module works out its `__all__` at run time. A strict type checker needs a literal one,
    or it takes every name that the module imports to be private.
    """
    names = [
        alias.name
        for node in ast.walk(ast.parse(source))
        if isinstance(node, ast.ImportFrom) and _is_ours(node.module or "")
        for alias in node.names
    ]
    return source + f"\nif TYPE_CHECKING:\n    __all__ = {sorted(names)}\n".encode()


def with_nested_imports(source: bytes, file_name: str) -> bytes:
    """Return the source with each `from feeders...` turned into `from restoresim.feeders...`.

    Lines keep their numbers, so a user's traceback still points into the checkout.
    """
    lines = source.splitlines(keepends=True)
    for node in ast.walk(ast.parse(source, file_name)):
        if isinstance(node, ast.Import) and any(_is_inner(alias.name) for alias in node.names):
            raise ValueError(
                f"{file_name}, line {node.lineno}: write this as `from ... import ...`, "
                "which is the only form that the wheel's build can rewrite."
            )
        if isinstance(node, ast.ImportFrom) and node.level == 0 and _is_inner(node.module or ""):
            row = node.lineno - 1
            lines[row] = lines[row].replace(b"from ", f"from {PACKAGE}.".encode(), 1)
    return b"".join(lines)


def _is_ours(module: str) -> bool:
    return module.partition(".")[0] == PACKAGE


def _is_inner(module: str) -> bool:
    return module.partition(".")[0] in INNER_PACKAGES
