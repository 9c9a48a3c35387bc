"""Numbered references, as text and as BibTeX."""

import re
import unicodedata

from anesflow.catalogue.references import OTHERS, Reference

_VENUE_FIELDS = {"inproceedings": "booktitle", "phdthesis": "school"}


class Citations:
    """Numbers works in the order in which they are first cited."""

    def __init__(self) -> None:
        self.works: dict[Reference, int] = {}

    def __call__(self, *works: Reference) -> str:
        numbers = sorted(self.works.setdefault(work, len(self.works) + 1) for work in works)
        return f" [{', '.join(map(str, numbers))}]" if works else ""


def as_text(work: Reference) -> str:
    authors = ", ".join(name.replace(",", "") for name in work.authors)
    venue = f"PhD thesis, {work.venue}" if work.kind == "phdthesis" else work.venue
    where = ", ".join(filter(None, [venue, work.volume, work.pages.replace("-", "–")]))
    parts = [f"{authors.replace(f', {OTHERS}', ' et al.')} ({work.year})", work.title, where]
    return ". ".join(filter(None, parts)) + "." + f" doi:{work.doi}" * bool(work.doi)


def as_bibtex(work: Reference) -> str:
    authors = unicodedata.normalize("NFD", " and ".join(work.authors))
    surname = re.sub("[^a-z]", "", authors.partition(",")[0].lower())
    fields = {
        "author": re.sub("(.)\N{COMBINING DIAERESIS}", r'{\\"\1}', authors),
        "title": f"{{{work.title}}}",
        _VENUE_FIELDS.get(work.kind, "journal"): work.venue,
        "year": str(work.year),
        "volume": work.volume,
        "pages": work.pages.replace("-", "--"),
        "doi": work.doi,
    }
    lines = "".join(f"  {name} = {{{value}}},\n" for name, value in fields.items() if value)
    return f"@{work.kind}{{{surname}{work.year},\n{lines}}}\n"
