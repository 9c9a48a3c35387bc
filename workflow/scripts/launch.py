"""Gives jobs the anesflow that this workflow came with, also in a conda environment or a container.

Its folder does not go on the path, as that could bring another environment's libraries along.
"""

import sys
from importlib import import_module
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path

top = Path(__file__).resolve().parents[2]
package = top / "src" / "anesflow" if (top / "src").is_dir() else top.parent
spec = spec_from_file_location("anesflow", package / "__init__.py")
sys.modules["anesflow"] = module_from_spec(spec)
spec.loader.exec_module(sys.modules["anesflow"])

main = import_module("anesflow.runtime.entry").main
