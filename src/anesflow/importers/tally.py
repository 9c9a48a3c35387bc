"""Which recordings an import wrote, and which it left out."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from anesflow.errors import UserError


def warn(message: str) -> None:
    print(f"Warning: {message}", file=sys.stderr)


@dataclass
class Tally:
    written: int = 0
    # Each recording's name, and the cause.
    left_out: list[tuple[str, str]] = field(default_factory=list)

    @contextmanager
    def attempt(self, name: str) -> Iterator[None]:
        """One recording's fault does not end the import."""
        try:
            yield
        except UserError as error:
            self.left_out.append((name, str(error)))
        else:
            self.written += 1

    def require_any(self) -> None:
        if not self.written:
            raise UserError(*(cause for _, cause in self.left_out))
