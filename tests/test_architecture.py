import ast
import sys
from importlib.util import resolve_name
from pathlib import Path

import napari_geowarp

PACKAGE = Path(napari_geowarp.__file__).parent


def test_the_core_imports_only_numpy_and_the_standard_library():
    imported = set()
    for path in (PACKAGE / "core").rglob("*.py"):
        folder = ".".join(path.relative_to(PACKAGE.parent).parts[:-1])
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                imported |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                imported.add(resolve_name("." * node.level + (node.module or ""), folder))
    imported = {name for name in imported if not name.startswith("napari_geowarp.core")}
    assert {name.split(".")[0] for name in imported} - sys.stdlib_module_names == {"numpy"}


def test_no_folder_is_a_heap():
    folders = {path.parent for path in PACKAGE.rglob("*.py")}
    assert [folder for folder in folders if len(list(folder.glob("[!_]*.py"))) > 16] == []
