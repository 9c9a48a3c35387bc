"""The jobs that take one recording to scaled windows."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

from anesflow.bids.advice import Advice
from anesflow.bids.survey import Survey, Surveyed
from anesflow.catalogue import IMAGES
from anesflow.config.settings import Preprocess
from anesflow.errors import UserError, listing
from anesflow.plan import resources, selection
from anesflow.plan.jobs import Job, JobSet
from anesflow.plan.versions import STAGE_VERSIONS
from anesflow.store import digest

# A recording's `digest` and the `signature` of its files when that was taken.
Fingerprint = Callable[[Path], dict[str, Any]]

# The band-pass alone removes 50 and 60 Hz if it ends here or below.
SAFE_WITHOUT_NOTCH = 40.0


@dataclass(frozen=True)
class Prepared:
    filtered: str
    cleaned: str
    scaled: str
    # What `scaled` would be without cleaning: all that matters while the person is held out.
    uncleaned: str
    # What of the recording itself enters the keys, to tell which recording changed.
    content: str


def filter_settings(settings: Preprocess) -> dict[str, Any]:
    return {"band": settings.band, "sfreq": settings.sfreq} | settings.changed("filter")


def scale_settings(settings: Preprocess) -> dict[str, Any]:
    stored = "raw" if settings.representation in IMAGES else settings.representation
    chosen = {"reference": settings.reference, "representation": stored}
    return chosen | {"scaling": settings.scaling} | settings.changed("ica", "pick")


def plan_preparation(
    jobs: JobSet,
    survey: Survey,
    surveyed: Surveyed,
    settings: Preprocess,
    channels: tuple[str, ...],
    fingerprint: Fingerprint,
) -> Prepared:
    path = surveyed.recording.path
    sources = selection.channel_sources(path, surveyed.montage, channels, Advice(survey.name))
    selection.refuse_monitor_numbers(
        path, surveyed.montage, sources, "Take them out of preprocess.channels."
    )
    marked = _marked_bad(survey, surveyed, settings, sources)
    selection.check_repairable(surveyed, sources, marked)
    _check_band(survey, surveyed, settings)
    if settings.reference == "csd" and (lost := [c["name"] for c in sources if not c["site"]]):
        raise UserError(
            f"{path}: preprocess.reference 'csd' needs each channel's position, and that of "
            f"{listing(lost)} is unknown. Use the dataset's `rename`, or leave them out."
        )
    seen = fingerprint(path)
    recording = {
        "content": seen["digest"],
        "channels": sources,
        "net": surveyed.montage.net,
        "gain": survey.config.gain or 1.0,
        "line_freq": surveyed.line_freq or None,
        "seams": surveyed.seams,
        "gaps": surveyed.gaps,
    }
    filtering = recording | filter_settings(settings)
    epoching: dict[str, Any] = {
        "window": settings.window_samples,
        "stride": settings.stride_samples,
    }
    epoching |= {"skip": settings.skip, "cleaning": "none", "marked_bad": [], "bad_spans": []}
    bad_spans = surveyed.bad_spans if settings.cleaning == "manual" else []
    cleaning = epoching | {
        "cleaning": settings.cleaning,
        "marked_bad": marked,
        "bad_spans": bad_spans,
        **settings.changed("max_amplitude"),
    }
    scaling = scale_settings(settings)

    def key(rule: str, spec: dict[str, Any], source: str | None) -> str:
        return digest([rule, STAGE_VERSIONS[rule], spec, source])

    def add(rule: str, spec: dict[str, Any], after: list[str], values: float, **told: Any) -> str:
        own = key(rule, spec, after[0] if after else None)
        label = f"{rule} {survey.name}: {surveyed.recording.name}"
        return jobs.add(Job(rule, own, label, spec | told, after, resources.for_values(values))).key

    stored = surveyed.samples * len(channels)
    resampled = stored * settings.sfreq / surveyed.sfreq
    filtered = add("filter", filtering, [], stored, path=str(path), signature=seen["signature"])
    cleaned = add("clean", cleaning, [filtered], resampled, filtered=filtered)
    inputs = {"filtered": filtered, "cleaned": cleaned}
    scaled = add("scale", scaling, [cleaned, filtered], resampled, **inputs)
    untouched = key("clean", epoching, filtered)
    facts = recording | {"channels": [surveyed.montage.reference, surveyed.montage.numbers]}
    return Prepared(
        filtered,
        cleaned,
        scaled,
        key("scale", scaling, untouched),
        digest([facts, marked, bad_spans]),
    )


def _marked_bad(
    survey: Survey, surveyed: Surveyed, settings: Preprocess, sources: list[dict[str, Any]]
) -> list[str]:
    if settings.cleaning in ("none", "strict") or survey.config.marked_bad == "keep":
        return []
    marked = surveyed.montage.marked_bad
    return [c["name"] for c in sources if c["source"] in marked and not c["is_reference"]]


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
