import ast
import sys
from pathlib import Path

import napari_geowarp.core


def test_the_core_imports_only_numpy_and_the_standard_library():
    imported = set()
    for path in Path(napari_geowarp.core.__file__).parent.glob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                imported |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and node.level != 1:
                imported.add(node.module)
    assert {name.split(".")[0] for name in imported} - sys.stdlib_module_names == {"numpy"}
