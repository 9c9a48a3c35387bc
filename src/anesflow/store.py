"""Where things are in a results folder."""

import hashlib
import json
from dataclasses import dataclass
from pathlib import Path

from anesflow.errors import UserError
from anesflow.files.atomic import write_json

FORMAT = 1
KEY_PATTERN = "[0-9a-f]{20}"

# Per rule: the folder that holds a subfolder for each key, and the files that make one complete.
# The first file is the job's record.
PRODUCTS = {
    "filter": ("prepared/filtered", ("record.json", "signal.npy")),
    "clean": ("prepared/cleaned", ("record.json", "windows.parquet")),
    "scale": ("prepared/scaled", ("record.json", "windows.parquet")),
    "fit": ("folds", ("fold.json", "predictions.parquet")),
    "train": ("folds", ("fold.json", "predictions.parquet")),
    "predict": ("transfers", ("record.json", "predictions.parquet")),
}
FOLD_PREFIX = {"fit": "0", "train": "1"}
FOLD_RULES = tuple(FOLD_PREFIX)
SUMMARY_FILE = "summary.json"
EXPERIMENT_FILES = (
    "scores.tsv",
    "predictions.parquet",
    "anova.tsv",
    "pairwise.tsv",
    "conditions.tsv",
    "scores_by_state.tsv",
    "scores_by_seed.tsv",
    "quality.tsv",
    SUMMARY_FILE,
    "methods.txt",
    "references.bib",
)
# Written only for the designs that call for them.
OPTIONAL_TABLES = (
    "anova_type2",
    "anova_mixed",
    "simple_effects",
    "comparisons",
    "comparisons_by_state",
    "contrasts",
    "confusion",
    "mdape",
    "timing",
    "tested_time",
    "scores_tested",
    "states",
    "bland_altman",
    "published",
    "training",
    "pooled",
    "bands",
    "band_scores",
    "accumulated",
    "reliance",
    "tuning",
    "tuning_candidates",
    "tuning_optimism",
)
MODEL_FILES = ("model.json", "weights.npz", "card.txt")


def digest(value: object, ordered: bool = False) -> str:
    """The order of a mapping's keys counts only if `ordered`."""
    return digest_of_json(json.dumps(value, sort_keys=not ordered, allow_nan=False))


def digest_of_json(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:20]


@dataclass(frozen=True)
class Store:
    root: Path

    def product(self, rule: str, key: str) -> Path:
        return self.root / PRODUCTS[rule][0] / key

    def files(self, rule: str, key: str) -> list[Path]:
        folder = self.product(rule, key)
        return [folder / name for name in PRODUCTS[rule][1]]

    def has(self, rule: str, key: str) -> bool:
        return all(path.exists() for path in self.files(rule, key))

    def experiment(self, name: str) -> Path:
        return self.root / "experiments" / name

    def model(self, name: str) -> Path:
        return self.root / "models" / name

    def outdated_model(self, name: str) -> Path:
        """Where a model goes that the study no longer describes. No experiment has a space."""
        return self.model(f"{name} (outdated)")

    def exported_names(self) -> list[str]:
        folders = (folder for folder in self.model("").glob("*") if " " not in folder.name)
        return [folder.name for folder in folders if self.stamps(folder)]

    @property
    def report(self) -> Path:
        return self.root / "report.html"

    @property
    def outdated_report(self) -> Path:
        return self.root / "report.outdated.html"

    @staticmethod
    def stamp(folder: Path, key: str) -> Path:
        """Says which key the files with fixed names in `folder` were made for."""
        return folder / f".made-for-{key}"

    @staticmethod
    def stamps(folder: Path) -> list[Path]:
        return list(folder.glob(".made-for-*"))

    def log(self, rule: str, name: str) -> Path:
        return self.root / "logs" / rule / f"{name}.log"

    @property
    def internal(self) -> Path:
        return self.root / ".anesflow"

    @property
    def scratch(self) -> Path:
        return self.internal / "scratch"

    def adopted(self, key: str) -> Path:
        """Keeps what an earlier run's job finished after this run was planned."""
        return self.scratch / f"finished-{key}"

    def checkpoints(self, key: str) -> Path:
        """Of an unfinished job. Unlike `scratch`, they outlast the run."""
        return self.internal / "checkpoints" / key

    def job_file(self, key: str) -> Path:
        return self.internal / "jobs" / f"{key}.json"

    def series_file(self, key: str) -> Path:
        return self.internal / "series" / f"{key}.json"

    def graph_file(self, key: str) -> Path:
        return self.internal / "graphs" / f"{key}.json"

    def keyed_folders(self) -> set[Path]:
        """Those whose entries are named by keys."""
        files = [self.job_file("key"), self.series_file("key"), self.graph_file("key")]
        files += [self.checkpoints("key")]
        files += [
            path for rule in PRODUCTS for path in (self.product(rule, "key"), self.log(rule, "key"))
        ]
        return {path.parent for path in files} | {self.root / "simulated"}

    def check_format(self) -> None:
        marker = self.internal / "format.json"
        if marker.exists() and (found := json.loads(marker.read_bytes())["format"]) > FORMAT:
            raise UserError(
                f"{self.root}: written in results format {found}, and this anesflow reads up to "
                f"{FORMAT}. Upgrade anesflow, or point `results` to another folder."
            )

    def mark_format(self) -> None:
        write_json(self.internal / "format.json", {"format": FORMAT})
