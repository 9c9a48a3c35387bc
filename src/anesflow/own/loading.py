"""Importing a user's frozen files, and saying where in them something failed.

They live in a package of their own, so that two parts, or a part and the program that loads it, can
each have a `utils.py`.
"""

import builtins
import linecache
import sys
import traceback
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType

from anesflow.config.parts import Code
from anesflow.errors import UserError, suggest
from anesflow.version import installed_versions


class _Frozen(MetaPathFinder, Loader):
    def __init__(self, package: str, code: Code) -> None:
        self.package, self.code = package, code
        self.top_names = {path.split("/")[0].removesuffix(".py") for path in code.texts}

    def _file(self, name: str) -> str | None:
        stem = name.partition(".")[2].replace(".", "/")
        return next(
            (p for p in (f"{stem}/__init__.py", f"{stem}.py") if p in self.code.texts), None
        )

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        package, _, inner = name.partition(".")
        if package != self.package:
            return None
        holds = not inner or any(
            p.startswith(f"{inner.replace('.', '/')}/") for p in self.code.texts
        )
        return ModuleSpec(name, self, is_package=holds) if holds or self._file(name) else None

    def exec_module(self, module: ModuleType) -> None:
        if file := self._file(module.__name__):
            text, shown = self.code.texts[file], self.code.origins.get(file, file)
            # A traceback then quotes the frozen text, whatever has happened to the file since.
            linecache.cache[shown] = (len(text), None, text.splitlines(True), shown)
            vars(module)["__builtins__"] = vars(builtins) | {"__import__": self._import}
            exec(compile(text, shown, "exec"), vars(module))

    def _import(
        self,
        name: str,
        globals: Mapping[str, object] | None = None,
        locals: Mapping[str, object] | None = None,
        fromlist: Sequence[str] = (),
        level: int = 0,
    ) -> ModuleType:
        if level or (top := name.partition(".")[0]) not in self.top_names:
            return builtins.__import__(name, globals, locals, fromlist, level)
        module = builtins.__import__(f"{self.package}.{name}", globals, locals, fromlist)
        return module if fromlist else sys.modules[f"{self.package}.{top}"]


def _package(code: Code) -> str:
    return f"own_{code.digest}"


def _place(code: Code, error: BaseException | None) -> str:
    """The innermost line of the user's that the error passed, or else that of the part's name."""
    shown = {code.origins.get(file, file) for file in code.texts}
    frames = traceback.extract_tb(error.__traceback__) if error else []
    if own := [frame for frame in frames if frame.filename in shown]:
        return f"{own[-1].filename}, line {own[-1].lineno}"
    part = getattr(sys.modules.get(f"{_package(code)}.{code.module}"), code.name, None)
    if (body := getattr(part, "__code__", None)) and body.co_filename in shown:
        return f"{body.co_filename}, line {body.co_firstlineno}"
    return code.source


def misbehaves(code: Code, how: str) -> UserError:
    return UserError(f"{_place(code, None)}: {code.name} {how}")


@contextmanager
def blamed_on(code: Code | None) -> Iterator[None]:
    """Turns what a user's part raises into a message with their file and line."""
    try:
        yield
    except (UserError, MemoryError):
        raise
    except (Exception, SystemExit) as error:
        if code is None:
            raise
        lines = [line for line in str(error).replace("\x1b", "").splitlines() if line.strip()]
        cause = " ".join(lines[:3]).replace(f"{_package(code)}.", "").replace("[1m", "")
        remedy = "Correct the code, or its `options` in the study file."
        if isinstance(error, ImportError) or "'__file__'" in cause:
            remedy = (
                "Install what is missing. Only the files that `import` statements name go with "
                "the code, so give anything else in `options`."
            )
        raise UserError(
            f"{_place(code, error)}: {code.name} failed with {type(error).__name__}: "
            f"{cause.replace('[0m', ''):.400} {remedy}"
        ) from None


def require_planned_packages(code: Code | None) -> None:
    """Their versions are in the job's key."""
    for name, planned in code.packages.items() if code else ():
        if (found := installed_versions(name).get(name)) != planned:
            raise UserError(
                f"{code and code.source}: was planned with {name} {planned}, and this job has "
                f"{found or 'none'}. Run again, with the same packages in both places."
            )


def load(code: Code) -> Callable[..., object]:
    package = _package(code)
    if code.texts and package not in sys.modules:
        sys.meta_path.insert(0, _Frozen(package, code))
    with blamed_on(code):
        module = import_module(f"{package}.{code.module}" if code.texts else code.module)
    if not callable(part := getattr(module, code.name, None)):
        known = [name for name in dir(module) if callable(vars(module).get(name))]
        raise UserError(
            f"{code.source}: there is no function or class '{code.name}'. "
            + suggest(code.name, (name for name in known if not name.startswith("_")))
        )
    return part
