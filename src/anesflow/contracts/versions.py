"""The version of each stage's code, which is part of its jobs' keys.

Raise one whenever the stage's numbers change; tests/test_stage_versions.py fails until you do.
Each model has its own, in the catalogue.
"""

import hashlib
from functools import cache
from pathlib import Path

STAGE_VERSIONS = {"simulate": 1, "filter": 1, "clean": 1, "scale": 1, "fold": 1}


@cache
def source_digest() -> str:
    """Tables and the report are cheap, so any change to the package makes them again."""
    package = Path(__file__).parents[1]
    paths = sorted(p for kind in ("py", "html", "css", "js") for p in package.rglob(f"*.{kind}"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in paths)).hexdigest()
