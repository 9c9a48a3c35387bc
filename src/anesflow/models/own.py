"""A user's scikit-learn estimator. It is stored by skops, and so without a pickle."""

from pathlib import Path

import numpy as np
import skops.io
from scipy.special import softmax
from sklearn.base import BaseEstimator, is_classifier, is_regressor
from sklearn.pipeline import Pipeline
from sklearn.utils.validation import has_fit_parameter

from anesflow.contracts.fold import Task
from anesflow.models.classical import Arrays, Classical
from anesflow.own.loading import blamed_on, load, misbehaves


def _weight_keyword(model: BaseEstimator) -> str | None:
    if isinstance(model, Pipeline):
        name, last = model.steps[-1]
        return (inner := _weight_keyword(last)) and f"{name}__{inner}"
    return "sample_weight" if has_fit_parameter(model, "sample_weight") else None


class OwnEstimator(Classical):
    counted = ()

    def __init__(self, task: Task) -> None:
        super().__init__(task)
        assert task.code
        self.code = task.code
        with blamed_on(self.code):
            self.model: BaseEstimator = load(self.code)(**self.code.options)
            if not all(hasattr(self.model, name) for name in ("fit", "predict", "get_params")):
                raise misbehaves(self.code, f"gave {self.model!r:.40}. Return an estimator.")
            is_known = hasattr(self.model, "__sklearn_tags__")
            if is_known and (is_regressor if task.classes else is_classifier)(self.model):
                needed = "classifier" if task.classes else "regressor"
                raise misbehaves(self.code, f"is no {needed}, which this target needs. Use one.")

    def learn(self, features: np.ndarray, y: np.ndarray, weights: np.ndarray) -> Arrays:
        weighted = {}
        if self.task.train.weighting != "none":
            if not (keyword := _weight_keyword(self.model)):
                raise misbehaves(self.code, "takes no sample_weight. Set train.weighting to none.")
            weighted[keyword] = weights
        with blamed_on(self.code):
            given = self.model.get_params().items()
            unseeded = [
                key for key, value in given if key.endswith("random_state") and value is None
            ]
            self.model.set_params(**dict.fromkeys(unseeded, self.task.train.seed))
            # For an estimator that draws from NumPy's own generator.
            np.random.seed(self.task.train.seed)
            self.model.fit(features, y.astype(int) if self.task.classes else y, **weighted)
        return {}

    def apply(self, features: np.ndarray) -> np.ndarray:
        count = len(self.task.classes or [None])
        with blamed_on(self.code):
            if not self.task.classes:
                outputs = np.reshape(self.model.predict(features), (len(features), -1))
            elif hasattr(self.model, "predict_proba"):
                outputs = np.asarray(self.model.predict_proba(features))
            elif hasattr(self.model, "decision_function"):
                scores = np.reshape(self.model.decision_function(features), (len(features), -1))
                outputs = softmax(np.pad(scores, [(0, 0), (int(scores.shape[1] == 1), 0)]), axis=1)
            else:
                outputs = np.eye(count)[self.model.predict(features).astype(int)]
        if outputs.shape != (len(features), count):
            raise misbehaves(
                self.code, f"gave the shape {outputs.shape}. Give {count} value(s) for each window."
            )
        return outputs.astype(np.float64)

    def save(self, folder: Path) -> None:
        with blamed_on(self.code):
            self.learned = {"skops": np.frombuffer(skops.io.dumps(self.model), np.uint8)}
        super().save(folder)

    def load(self, folder: Path) -> None:
        super().load(folder)
        stored = self.learned["skops"].tobytes()
        # Only a job, or a user who trusts the model's code, gets this far.
        with blamed_on(self.code):
            self.model = skops.io.loads(stored, skops.io.get_untrusted_types(data=stored))
