"""The script that a researcher might write in place of study.py's study file."""

import sys
from pathlib import Path

import keras
import mne
import numpy as np
import pandas as pd
import pingouin
from keras import layers

from anesflow.electrodes import MESH, TEN_TWENTY, canonical


def windows(path: Path, reference: str, scaling: str) -> np.ndarray:
    raw = mne.io.read_raw(path).rename_channels(canonical).pick(TEN_TWENTY).load_data()
    raw.filter(0.5, 40).notch_filter(60).resample(100, method="polyphase")
    frontal = ["Fp1", "F3", "Fz", "F4", "Fp2"]
    raw.set_eeg_reference({"average": "average", "cz": ["Cz"], "frontal": frontal}[reference])
    data = mne.make_fixed_length_epochs(raw, 1).get_data()
    low, middle, high = np.percentile(data, [25, 50, 75], axis=(1, 2), keepdims=True)
    if scaling == "robust":
        data = (data - middle) / (high - low)
    else:
        data = (data - data.mean((1, 2), keepdims=True)) / data.std((1, 2), keepdims=True)
    mesh = [[data[:, TEN_TWENTY.index(n)] if n else data[:, 0] * 0 for n in row] for row in MESH]
    return np.array(mesh, np.float32).transpose(2, 0, 1, 3)[..., None]


def accuracy(trained: list[tuple], held_out: tuple) -> float:
    keras.backend.clear_session()
    model = keras.Sequential(
        [
            layers.Conv3D(4, (1, 1, 5), activation="relu"),
            layers.Conv3D(8, (2, 2, 10), activation="relu"),
            layers.MaxPooling3D((1, 1, 2)),
            layers.Dropout(0.25),
            layers.Flatten(),
            layers.Dense(16, "relu"),
            layers.Dropout(0.5),
            layers.Dense(2, "softmax"),
        ]
    )
    model.compile(keras.optimizers.Adadelta(1.0), "sparse_categorical_crossentropy")
    x, y = map(np.concatenate, zip(*trained, strict=True))
    model.fit(x, y, batch_size=100, epochs=2, verbose=0, validation_data=held_out)
    return (model.predict(held_out[0], verbose=0).argmax(axis=1) == held_out[1]).mean()


def main(root: str, *references: str) -> None:
    mne.set_log_level("error")
    scores = []
    for reference in references:
        for scaling in ("robust", "standard"):
            people = []
            for folder in sorted(Path(root).glob("sub-*")):
                closed, opened = (
                    windows(p, reference, scaling) for p in sorted(folder.rglob("*.edf"))
                )
                people.append(
                    (np.vstack([closed, opened]), np.repeat([0, 1], [len(closed), len(opened)]))
                )
            for person, held_out in enumerate(people):
                score = accuracy(people[:person] + people[person + 1 :], held_out)
                scores.append((person, reference, scaling, score))
    table = pd.DataFrame(scores, columns=["person", "reference", "scaling", "accuracy"])
    print(pingouin.rm_anova(table, "accuracy", ["reference", "scaling"], "person"))


if __name__ == "__main__":
    main(*sys.argv[1:])
