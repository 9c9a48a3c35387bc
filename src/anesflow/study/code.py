"""Freezing a user's code without importing it: its file, and those that `import` leads to."""

import ast
import json
import sys
from collections.abc import Iterator
from functools import cache
from importlib import metadata, util
from pathlib import Path

from pydantic import JsonValue

from anesflow.config.parts import Code, Kind, text_sha256
from anesflow.errors import UserError
from anesflow.files.text import read_text
from anesflow.store import digest


def _read(path: Path) -> tuple[str, ast.Module]:
    try:
        text = util.decode_source(path.read_bytes())
        tree = ast.parse(text)
    except (OSError, SyntaxError, ValueError):  # Also if it was not saved as UTF-8.
        text = read_text(path, allow_empty=True)
        try:
            tree = ast.parse(text)
        except SyntaxError as error:
            raise UserError(
                f"{path}, line {error.lineno}: not valid Python ({error.msg}). Correct that line."
            ) from None
    return text, tree


def _without_comments(tree: ast.Module) -> str:
    """Docstrings, layout and the kind of quotes go too."""
    for node in ast.walk(tree):
        kinds = ast.Module | ast.ClassDef | ast.FunctionDef | ast.AsyncFunctionDef
        if isinstance(node, kinds) and ast.get_docstring(node) is not None:
            del node.body[0]
    return ast.unparse(tree)


def _imported(tree: ast.Module, package: list[str]) -> Iterator[str]:
    """All that could be modules, wherever in the file they are imported."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.level <= len(package):
            above = package[: len(package) - node.level + 1] if node.level else []
            base = ".".join(filter(None, [*above, node.module]))
            yield from (f"{base}.{alias.name}" for alias in node.names)


@cache
def _providers() -> dict[str, list[str]]:
    return dict(metadata.packages_distributions())


def _releases(top: str) -> dict[str, str]:
    """None of a package that is installed for editing, whose version says nothing."""
    usual = {"sklearn": "scikit-learn"}.get(top, top)
    # Asking who provides a module reads every package's list of files.
    names = [usual] if any(metadata.distributions(name=usual)) else _providers().get(top, [])
    found = {}
    for name in names:
        package = metadata.distribution(name)
        origin = json.loads(package.read_text("direct_url.json") or "{}")
        if top == "anesflow" or not origin.get("dir_info", {}).get("editable"):
            found[name] = package.version
    return found


class _Tracer:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.texts: dict[str, str] = {}
        self.origins: dict[str, str] = {}
        self.meanings: dict[str, str] = {}
        self.packages: dict[str, str] = {}

    def _root(self, top: str) -> Path | None:
        """The folder that holds a module which is to be frozen."""
        near = self.folder / top
        if top in sys.builtin_module_names:
            return None
        if near.with_suffix(".py").is_file() or (near / "__init__.py").is_file():
            return self.folder
        if top in sys.stdlib_module_names or top == "__main__":
            return None
        if (spec := util.find_spec(top)) is None or (near.is_dir() and not spec.origin):
            return self.folder if near.is_dir() else None
        if (releases := _releases(top)) or top == "anesflow":
            self.packages |= releases
            return None
        return Path(next(iter(spec.submodule_search_locations or [str(spec.origin)]))).parent

    def follow(self, module: str) -> bool:
        """Whether the module is among the frozen files."""
        parts, is_found = module.split("."), False
        if (root := self._root(parts[0])) is None:
            return False
        if parts[-1] == "*":
            for path in sorted(root.joinpath(*parts[:-1]).glob("*.py")):
                self.take("/".join([*parts[:-1], path.name]), path)
        for depth in range(1, len(parts) + 1):
            stem = "/".join(parts[:depth])
            file = next(
                (f for f in (f"{stem}/__init__.py", f"{stem}.py") if (root / f).is_file()), ""
            )
            if is_found := bool(file):
                self.take(file, root / file)
        return is_found

    def take(self, file: str, path: Path) -> None:
        if file not in self.texts:
            self.texts[file], tree = _read(path)
            self.origins[file], self.meanings[file] = str(path), _without_comments(tree)
            for module in dict.fromkeys(_imported(tree, file.split("/")[:-1])):
                self.follow(module)


def freeze(kind: Kind, source: str, options: dict[str, JsonValue], folder: Path) -> Code:
    """`folder` is the study file's."""
    module, _, name = source.rpartition(":")
    if module.endswith(".py"):
        path = folder / Path(module.replace("\\", "/")).expanduser()
        tracer, module = _Tracer(path.parent), path.stem.replace(".", "_")
        tracer.take(f"{module}.py", path)
    else:
        tracer = _Tracer(folder)
        is_found = tracer.follow(module) or (tracer.packages and not tracer.texts)
        if not is_found and module.partition(".")[0] not in sys.stdlib_module_names:
            raise UserError(
                f"{source}: there is no module '{module}', installed or in {folder}. "
                "Install it, or name a file, as FILE.py:NAME."
            )
    return Code(
        kind=kind,
        source=source,
        module=module,
        options=options,
        digest=digest([kind, module, name, options, tracer.meanings, tracer.packages]),
        packages=tracer.packages,
        files={file: text_sha256(text) for file, text in tracer.texts.items()},
        texts=tracer.texts,
        origins=tracer.origins,
    )
