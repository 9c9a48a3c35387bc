"""The jobs that take one recording to scaled windows."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

from anesflow.bids.advice import Advice
from anesflow.bids.cache import Seen
from anesflow.bids.sources import channel_sources, refuse_monitor_numbers
from anesflow.catalogue.representations import representation_entry
from anesflow.config.parts import Code
from anesflow.config.settings import Preprocess
from anesflow.contracts.base import Contract
from anesflow.contracts.prepare import (
    SAFE_WITHOUT_NOTCH,
    Channel,
    CleanSpec,
    FilterSpec,
    ScaleSpec,
    Scaling,
    why_too_slow,
)
from anesflow.contracts.versions import STAGE_VERSIONS
from anesflow.errors import UserError, listing
from anesflow.plan import resources, selection
from anesflow.plan.jobs import Job, JobSet
from anesflow.plan.survey import Survey, Surveyed
from anesflow.store import digest

Fingerprint = Callable[[Path], Seen]


@dataclass(frozen=True)
class Prepared:
    filtered: str
    cleaned: str
    scaled: str
    # What `scaled` would be without cleaning: all that matters while the person is held out.
    uncleaned: str
    # What of the recording itself enters the keys, to tell which recording changed.
    content: str


def plan_preparation(
    jobs: JobSet,
    survey: Survey,
    surveyed: Surveyed,
    settings: Preprocess,
    code: Code | None,
    channels: tuple[str, ...],
    fingerprint: Fingerprint,
) -> Prepared:
    path = surveyed.recording.path
    sources = channel_sources(path, surveyed.montage, channels, Advice(survey.name))
    refuse_monitor_numbers(path, surveyed.montage, sources, "Take them out of preprocess.channels.")
    marked = _marked_bad(survey, surveyed, settings, sources)
    selection.check_repairable(surveyed, sources, marked)
    any_rate = representation_entry(settings.representation, code).any_rate
    if not any_rate:
        _check_band(survey, surveyed, settings)
    elif reason := why_too_slow(surveyed.sfreq):
        raise UserError(f"{path}: {reason}. Exclude the participant.")
    if settings.reference == "csd" and (lost := [c.name for c in sources if not c.site]):
        raise UserError(
            f"{path}: preprocess.reference 'csd' needs each channel's position, and that of "
            f"{listing(lost)} is unknown. Use the dataset's `rename`, or leave them out."
        )
    seen = fingerprint(path)
    filtering = FilterSpec(
        **settings.model_dump(include={"band", "sfreq", "filter"}),
        channels=sources,
        net=surveyed.montage.net,
        gain=survey.config.gain or 1.0,
        line_freq=None if any_rate else surveyed.line_freq or None,
        any_rate=any_rate,
        seams=surveyed.seams,
        gaps=surveyed.gaps,
        content=seen.digest,
        path=str(path),
        signature=seen.signature,
    )

    def key(rule: str, spec: Contract, source: str | None) -> str:
        return digest([rule, STAGE_VERSIONS[rule], spec.keyed(), source])

    def add(rule: str, spec: Contract, after: list[str], values: float) -> str:
        own = key(rule, spec, after[0] if after else None)
        label = f"{rule} {survey.name}: {surveyed.recording.name}"
        return jobs.add(Job(rule, own, label, spec, after, resources.for_values(values))).key

    stored = surveyed.samples * len(channels)
    resampled = stored * settings.sfreq / surveyed.sfreq
    filtered = add("filter", filtering, [], stored)
    epoching = CleanSpec(
        filtered=filtered,
        window=settings.window_samples,
        stride=settings.stride_samples,
        skip=settings.skip,
        cleaning="none",
        marked_bad=[],
        bad_spans=[],
    )
    bad_spans = surveyed.bad_spans if settings.cleaning == "manual" else []
    rules = settings.model_dump(include={"cleaning", "max_amplitude"})
    cleaning = epoching.model_copy(update=rules | {"marked_bad": marked, "bad_spans": bad_spans})
    cleaned = add("clean", cleaning, [filtered], resampled)
    scaling = ScaleSpec(**vars(Scaling.of(settings, code)), filtered=filtered, cleaned=cleaned)
    scaled = add("scale", scaling, [cleaned, filtered], resampled)
    facts = filtering.model_dump(include={"content", "net", "gain", "line_freq", "seams", "gaps"})
    facts["channels"] = [surveyed.montage.reference, surveyed.montage.numbers]
    uncleaned = key("scale", scaling, key("clean", epoching, filtered))
    return Prepared(filtered, cleaned, scaled, uncleaned, digest([facts, marked, bad_spans]))


def _marked_bad(
    survey: Survey, surveyed: Surveyed, settings: Preprocess, sources: list[Channel]
) -> list[str]:
    if settings.cleaning in ("none", "strict") or survey.config.marked_bad == "keep":
        return []
    marked = surveyed.montage.marked_bad
    return [c.name for c in sources if c.source in marked and not c.is_reference]


def _check_band(survey: Survey, surveyed: Surveyed, settings: Preprocess) -> None:
    high = settings.band[1]
    if high > surveyed.sfreq / 2:
        raise UserError(
            f"{surveyed.recording.path}: sampled at {surveyed.sfreq:g} Hz, it holds nothing above "
            f"{surveyed.sfreq / 2:g} Hz, but preprocess.band reaches {high:g} Hz. "
            "Lower the band, or exclude the participant."
        )
    if surveyed.line_freq is None and high > SAFE_WITHOUT_NOTCH:
        raise UserError(
            f"{survey.root}: its sidecars give no PowerLineFrequency, and a band up to {high:g} Hz "
            f"lets line noise in. Set `line_freq` to 50 or 60 under datasets.{survey.name}, "
            "or to 0 for no notch."
        )


def count_windows(surveyed: Surveyed, settings: Preprocess) -> dict[str, int]:
    """Windows per state, before gaps and cleaning."""
    window, stride = settings.window_samples, settings.stride_samples
    bounds = [sample / surveyed.sfreq for sample in (0, *surveyed.seams, surveyed.samples)]
    counts: dict[str, int] = {}
    for span in surveyed.spans:
        for start, end in pairwise(bounds):
            first = round((max(span.start, start, settings.skip) - start) * settings.sfreq)
            last = int((min(span.end, end) - start) * settings.sfreq + 1e-3)
            fitting = (last - window) // stride + (-first // stride) + 1
            counts[span.state] = counts.get(span.state, 0) + max(fitting, 0)
    return counts
