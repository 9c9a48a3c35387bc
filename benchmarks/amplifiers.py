"""A model's error on patients it has not seen, as other amplifiers would have recorded them.

A model is exported for each of six folds of the surgical patients, and predicts its held-out ones
as `anesflow predict` does. With --results, a second run trains nothing.
"""

import argparse
import tempfile
from collections.abc import Callable
from fractions import Fraction
from pathlib import Path

import mne
import numpy as np
import pandas as pd
import yaml
from scipy import signal
from turns import python, real_data

import anesflow
from anesflow.use.model import ExportedModel

FOLDS = 6
# From µV and their rate to the same.
Change = Callable[[np.ndarray, float], tuple[np.ndarray, float]]


def butterworth(kind: str, corner: float, order: int, twice: bool = False) -> Change:
    run = signal.sosfiltfilt if twice else signal.sosfilt
    return lambda x, rate: (run(signal.butter(order, corner, kind, fs=rate, output="sos"), x), rate)


def gain(factor: float) -> Change:
    return lambda x, rate: (factor * x, rate)


def tone(freq: float, amplitude: float) -> Change:
    return lambda x, rate: (
        x + amplitude * np.sin(2 * np.pi * freq * np.arange(x.size) / rate),
        rate,
    )


def resampled(ratio: Fraction) -> Change:
    return lambda x, rate: (signal.resample_poly(x, *ratio.as_integer_ratio()), rate * ratio)


CHANGES: dict[str, Change] = {
    "as recorded": gain(1),
    **{f"high-pass at {hz} Hz": butterworth("highpass", hz, 2) for hz in (0.5, 1, 2)},
    **{f"low-pass at {hz} Hz": butterworth("lowpass", hz, 4) for hz in (40, 30)},
    **{f"gain of {factor}": gain(factor) for factor in (0.5, 2)},
    "1 µV of white noise": lambda x, rate: (np.random.default_rng(0).normal(x, 1), rate),
    "10 µV of mains at 50 Hz": tone(50, 10),
    "30 µV of drift at 0.2 Hz": tone(0.2, 30),
    "sampled at 62.5 Hz": resampled(Fraction(1, 2)),
    "2 to 30 Hz, forwards and backwards": butterworth("bandpass", (2, 30), 4, twice=True),
    "steps of 2 µV": lambda x, rate: (2 * np.round(x / 2), rate),
}


def export_folds(root: Path, people: list[str], model: str, results: Path) -> None:
    study = {"results": str(results), "datasets": {}, "experiments": {}}
    for fold in range(FOLDS):
        name, targets = f"fold-{fold}", {"bis": {"events": "bis", "range": [0, 100]}}
        study["datasets"][name] = {
            "root": str(root),
            "exclude": people[fold::FOLDS],
            "targets": targets,
        }
        design = {"datasets": [name], "target": "bis", "cv": "none", "export": True}
        study["experiments"][name] = design | {"model": {"name": model}}
    results.mkdir(parents=True, exist_ok=True)
    path = results.with_name(f"{results.name}.yaml")
    path.write_text(yaml.safe_dump(study))
    python(results.parent, "-m", "anesflow", "run", "--config", path)


def scores_of(model: ExportedModel, folder: Path) -> list[dict]:
    """Every BIS value after the first window is scored, whatever the signal's quality."""
    raw = mne.io.read_raw(next(folder.glob("*_eeg.edf")), verbose="error")
    events = pd.read_csv(next(folder.glob("*_events.tsv")), sep="\t")
    bis = pd.Series(events["bis"].to_numpy(), events["onset"] + events["duration"]).dropna()
    rows = []
    for name, change in CHANGES.items():
        microvolts, rate = change(raw.get_data(units="uV")[0], raw.info["sfreq"])
        info = mne.create_info(raw.ch_names, float(rate), "eeg")
        try:
            table = model.predict(mne.io.RawArray(microvolts[None] / 1e6, info, verbose="error"))
        except anesflow.UserError:
            rows.append({"change": name})
            continue
        table = table.set_index((table["onset"] + table["duration"]).round())
        table = table.assign(bis=bis).dropna(subset="bis")
        rows.append(
            {
                "change": name,
                "MAE": (table["y_pred"] - table["bis"]).abs().mean(),
                "% unfamiliar": 100 * (table["quality"] == "unfamiliar").mean(),
                "scored": table["y_pred"].count(),
            }
        )
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model", nargs="?", default="depthnet2")
    parser.add_argument("--data", type=Path, help="The surgical patients, as BIDS.")
    parser.add_argument("--results", type=Path, help="Where to keep the models.")
    options = parser.parse_args()
    root = (options.data or real_data("surgery")).resolve()
    people = sorted(path.name.removeprefix("sub-") for path in root.glob("sub-*"))
    with tempfile.TemporaryDirectory() as scratch:
        results, rows = (options.results or Path(scratch, "results")).resolve(), []
        export_folds(root, people, options.model, results)
        for fold in range(FOLDS):
            model = anesflow.load_model(results / "models" / f"fold-{fold}")
            for person in people[fold::FOLDS]:
                rows += scores_of(model, root / f"sub-{person}" / "eeg")
    table = pd.DataFrame(rows).groupby("change", sort=False)
    print(f"{options.model}: means of {len(people)} held-out patients; NaN where it refuses")
    print(table.agg({"MAE": "mean", "% unfamiliar": "mean", "scored": "sum"}).round(2).to_string())


if __name__ == "__main__":
    main()
