"""What planning has worked out from events tables, remembered by each table's content."""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

from pydantic import TypeAdapter

from anesflow.contracts.versions import source_digest
from anesflow.errors import UserError
from anesflow.files.atomic import write_text
from anesflow.files.text import require_content

Answer = TypeVar("Answer")

# As JSON, by the digest of a table and by that of a question.
_STORED = TypeAdapter(dict[str, dict[str, str]])


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:32]


def _seal(body: bytes) -> str:
    """It fits no file that is damaged, or that other code wrote."""
    return _digest(source_digest().encode() + body)


def _content_of(table: Path) -> str:
    require_content(table)
    return _digest(table.read_bytes())


class EventsCache:
    """Hashing a table is far quicker than parsing it, so no date is trusted."""

    def __init__(self, path: Path | None) -> None:
        self._path = path
        self._stored: dict[str, dict[str, str]] = {}
        self._contents: dict[Path, str] = {}
        self._has_learned = False
        with suppress(OSError, ValueError):
            seal, _, body = path.read_bytes().partition(b"\n") if path else (b"", b"", b"")
            self._stored = _STORED.validate_json(body) if seal.decode() == _seal(body) else {}

    def recall(
        self,
        table: Path | None,
        question: str,
        form: TypeAdapter[Answer],
        work: Callable[[], Answer],
    ) -> Answer:
        """`question` spells all that `work` depends on, but for the table. No error is kept."""
        if table is None:
            return work()
        if table not in self._contents:
            self._contents[table] = _content_of(table)
        answers = self._stored.setdefault(self._contents[table], {})
        if (asked := _digest(question.encode())) in answers:
            return form.validate_json(answers[asked])
        answer = work()
        if _content_of(table) != self._contents[table]:
            raise changed_meanwhile(table)
        answers[asked] = form.dump_json(answer).decode()
        self._has_learned = True
        return answer

    def save(self) -> None:
        """Forgets the tables that were not asked about."""
        if self._path and self._has_learned:
            body = _STORED.dump_json({own: self._stored[own] for own in self._contents.values()})
            with suppress(OSError):
                write_text(self._path, f"{_seal(body)}\n{body.decode()}", durable=False)


def changed_meanwhile(table: Path | None) -> UserError:
    return UserError(f"{table}: changed while the study was being planned. Run again.")
