"""The models, representations and scalers that a study can name: ours, and those it declares."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import get_args

from anesflow.catalogue.models import MODELS
from anesflow.catalogue.representations import REPRESENTATIONS
from anesflow.catalogue.scalers import SCALERS
from anesflow.config.parts import Code, Kind
from anesflow.config.study import Study
from anesflow.config.yamlfile import Document
from anesflow.errors import UserError
from anesflow.study.code import freeze

_OURS = {"model": list(MODELS), "representation": list(REPRESENTATIONS), "scaler": list(SCALERS)}


def known_names(content: object, document: Document) -> dict[str, list[str]]:
    """By kind, from the file as it is written, so that its settings can be checked against them."""
    names = {kind: list(ours) for kind, ours in _OURS.items()}
    for kind in ("model", "representation"):
        declared = content.get(f"{kind}s") if isinstance(content, dict) else None
        for name in declared if isinstance(declared, dict) else ():
            if str(name).lower() in names[kind]:
                raise UserError(
                    f"{document.where(f'{kind}s', name)}: there already is a {kind} of this name, "
                    "built in or declared. Rename it."
                )
            names[kind].append(str(name).lower())
    return names


@dataclass
class Parts:
    study: Study
    names: dict[str, list[str]]
    folder: Path
    document: Document
    _frozen: dict[tuple[str, str], Code] = field(default_factory=dict)

    def code(self, section: str, name: str) -> Code | None:
        """Of one of the study's `models` or `representations`; None if the name is built in."""
        place = section, name
        if (part := getattr(self.study, section).get(name)) and place not in self._frozen:
            kind = next(k for k in get_args(Kind) if getattr(part, k, None))
            # A file that is extended keeps its own folder.
            file = self.document.lines.get((*place, kind), [self.document.path])[0]
            folder = self.folder if file == self.document.path else file.parent.absolute()
            try:
                self._frozen[place] = freeze(kind, getattr(part, kind), part.options, folder)
            except UserError as error:
                raise UserError(f"{self.document.where(*place)}: {error}") from None
        return self._frozen.get(place)
