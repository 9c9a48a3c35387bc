"""The export folders of BIS and SedLine monitors. Each case becomes a numbered participant."""

from collections import Counter
from collections.abc import Callable, Mapping
from pathlib import Path

from anesflow.bids import exports
from anesflow.bids.cache import content_digest
from anesflow.bids.formats.bis_values import MEANINGS
from anesflow.bids.formats.opened import Part
from anesflow.bids.signalfiles import FileSet, Format, file_set
from anesflow.bids.writer import Fields, new_dataset
from anesflow.errors import UserError
from anesflow.importers.recording import prepare_recording
from anesflow.importers.tally import Tally, warn


def _described(part: Part) -> Fields:
    """Without its name, which is a date."""
    return {
        "Onset": round(part.onset, 6),
        "Duration": round(part.seconds, 6),
        "SamplingFrequency": part.sfreq,
        "StepMicrovolts": round(part.step, 6),
        "ShareAtLimit": round(part.clipped, 6),
    }


def _import(
    monitor: str,
    cases: Mapping[Path, str],
    files_of: Callable[[Path], FileSet],
    target: Path,
    sidecar: Fields,
) -> Tally:
    """`cases` has the name by which each is reported. No name enters the dataset."""
    tally, seen = Tally(), dict[str, str]()
    description, maker = {"Name": f"{monitor} exports"}, f"anesflow import {monitor.lower()}"
    with new_dataset(target, description, maker, MEANINGS) as writer:
        for number, (path, name) in enumerate(cases.items(), 1):
            with tally.attempt(name):
                prepared = prepare_recording(files := files_of(path))
                # A case that was exported twice would land on both sides of a fold.
                digest = content_digest([files.main] if files.format is Format.BIS else files.files)
                if seen.setdefault(digest, name) != name:
                    raise UserError(f"{path}: holds the same EEG as {seen[digest]}.")
                subject, parts = f"{number:03}", list(map(_described, prepared.parts))
                writer.add(
                    prepared.raw,
                    {"subject": subject, "task": "monitoring"},
                    sidecar={**sidecar, **({"SourceFiles": parts} if parts else {})},
                    events=prepared.numbers,
                )
                print(f"sub-{subject}: {name}")
                for part in prepared.parts:
                    print(
                        f"  {part.name}: {part.seconds:.0f} s at {part.sfreq:g} Hz, in steps of "
                        f"{part.step:.3g} µV, with {part.clipped:.1%} of samples at a limit"
                    )
        tally.require_any()
    print("Each case is taken for another person. Keep the list above: the dataset has no names.")
    return tally


def _name(path: Path, source: Path) -> str:
    is_below = source.is_dir() and path != source
    return str(path.relative_to(source)) if is_below else path.resolve().name


def import_bis(source: Path, target: Path) -> Tally:
    if source.is_dir():
        found = exports.bis_cases(exports.files_below(source))
    else:
        found = [source] if source.suffix.lower() in exports.BIS_ENDINGS else []
    if not found:
        raise UserError(f"{source}: found no .r2a, .r4a or .spa. Name a BIS export's folder.")
    for folder, count in Counter(path.parent for path in found).items():
        if count > 1 and folder != source:
            warn(f"{folder} holds {count} cases. If they are one patient's, keep only one.")
    cases = {path: _name(path.with_suffix(""), source) for path in found}
    return _import("BIS", cases, file_set, target, {"ManufacturersModelName": "BIS"})


def import_sedline(source: Path, target: Path) -> Tally:
    if source.is_dir():
        found = exports.sedline_cases(exports.files_below(source))
    else:
        beside = source.parent.glob("[!.]*") if exports.is_sedline(source) else ()
        found = exports.sedline_cases(beside)
    if not found:
        raise UserError(
            f"{source}: found no EDF that is named like EEG_yymmdd_hhmmss.edf or has SedLine's "
            "labels. Name a SedLine export's folder, or use `anesflow import table`."
        )
    return _import(
        "SedLine",
        {folder: _name(folder, source) for folder in found},
        lambda folder: FileSet(Format.SEDLINE, folder, parts=found[folder]),
        target,
        {"ManufacturersModelName": "SedLine", "EEGReference": "mid-forehead"},
    )
