"""The whole text. Where conditions or candidates differ, a sentence says for which it holds."""

from collections.abc import Callable, Iterator, Sequence
from itertools import combinations
from pathlib import Path

from anesflow.catalogue.references import MNE, SNAKEMAKE
from anesflow.contracts.summary import ConditionSpec, Methods, Summary
from anesflow.summarise.methods import learning, signal, testing
from anesflow.summarise.methods.citing import Citations, as_bibtex, as_text
from anesflow.version import installed_versions
from anesflow.wording import in_words

Aspect = Callable[[ConditionSpec, Citations], str]
# The levels of factors and tuned keys, and a sentence that holds there.
Case = tuple[dict[str, str], str]


def _deciding(cases: list[Case]) -> tuple[str, ...]:
    """The fewest factors and tuned keys whose levels tell which sentence holds."""
    names = tuple(cases[0][0])
    for count in range(len(names)):
        for chosen in combinations(names, count):
            told = {(tuple(levels[name] for name in chosen), text) for levels, text in cases}
            if len(told) == len(dict(told)):
                return chosen
    return names


def _scoped(cases: list[Case]) -> Iterator[str]:
    names = _deciding(cases)
    for text in dict.fromkeys(text for _, text in cases if text):
        if not names:
            yield f"{text[0].upper()}{text[1:]}."
            continue
        places = dict.fromkeys(
            tuple(levels[name] for name in names) for levels, own in cases if own == text
        )
        where = in_words([" / ".join(place) for place in places], "or")
        yield f"Where {' / '.join(map(testing.factor_in_words, names))} was {where}, {text}."


def _software(summary: Summary, cite: Citations) -> Iterator[str]:
    trained: dict[str, list[str]] = {}
    for name, version in summary.provenance.versions:
        trained.setdefault(name, []).append(version)
    yield (
        f"The analysis used anesflow, which builds on Snakemake{cite(SNAKEMAKE)} and "
        f"MNE-Python{cite(MNE)}."
    )
    if trained:
        used = [f"{name} {' and '.join(versions)}" for name, versions in trained.items()]
        yield f"The scored models were trained with {in_words(used)}."
    scored = installed_versions("scipy", "scikit-learn")
    if any(summary.tables.get(table) for table in ("anova", "anova_mixed")):
        scored |= installed_versions("pingouin", "statsmodels")
    libraries = in_words([f"{name} {version}" for name, version in scored.items()])
    yield f"Scores and statistics were computed with {libraries}."


def _overview(summary: Summary) -> Iterator[str]:
    if summary.simulated:
        yield (
            f"The data of {in_words(summary.simulated)} were simulated, so the results say nothing "
            "of real people."
        )
    if summary.levels:
        yield (
            f"The experiment had {len(summary.conditions)} conditions, varied over "
            f"{testing.levels_in_words(summary.levels)}."
        )
    yield from testing.tuning(summary)


def _repairs(summary: Summary) -> Iterator[str]:
    if any(row["missing"] for row in summary.tables["quality"]):
        yield "Channels that a recording lacked were interpolated, in held-out data too."


def methods_of(summary: Summary, conditions: Sequence[ConditionSpec]) -> Methods:
    cite = Citations()
    variants = [(c.levels | one.tuned, one) for c in conditions for one in c.variants]

    def said(aspects: Sequence[Aspect]) -> Iterator[str]:
        for aspect in aspects:
            yield from _scoped([(levels, aspect(one, cite)) for levels, one in variants])

    paragraphs = [
        [*_overview(summary), *said(learning.DATA)],
        [*said(signal.PREPARATION), *_repairs(summary)],
        [*said(learning.TRAINING)],
        [*said(learning.VALIDATION), *testing.scoring(summary), *testing.tests(summary, cite)],
        [*_software(summary, cite)],
    ]
    return Methods(
        paragraphs=[" ".join(sentences) for sentences in paragraphs],
        references=[f"[{number}] {as_text(work)}" for work, number in cite.works.items()],
        bibtex="\n".join(map(as_bibtex, cite.works)),
    )


def write_methods(methods: Methods, out: Path) -> None:
    text = "\n\n".join([*methods.paragraphs, "\n".join(["References", *methods.references])])
    (out / "methods.txt").write_text(f"{text}\n", encoding="utf-8")
    (out / "references.bib").write_text(methods.bibtex, encoding="utf-8")
