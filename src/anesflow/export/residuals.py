"""A sample of the predictions made for people whom their model had not seen."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from pyarrow.parquet import ParquetFile

from anesflow.contracts.export import ExportSpec
from anesflow.store import Store, digest

_MOST_PEOPLE, _MOST_ROWS = 500, 20_000
_WHO = ["dataset", "participant"]


def _predictions(spec: ExportSpec, store: Store) -> Iterator[pd.DataFrame]:
    for evaluation in spec.residuals.evaluations:
        path = store.product(evaluation.rule, evaluation.key) / "predictions.parquet"
        stored = pd.read_parquet(path)
        people = pd.DataFrame(map(dict, evaluation.people))[_WHO].iloc[stored["person"]]
        yield people.reset_index(drop=True).assign(
            state=stored["state"], y_true=stored["y"], y_pred=stored["output_0"]
        )
    if not spec.residuals.evaluations:
        with ParquetFile(store.experiment(spec.name) / "predictions.parquet") as file:
            for batch in file.iter_batches(200_000, columns=[*_WHO, "state", "y_true", "y_pred"]):
                yield batch.to_pandas()


def held_out_residuals(spec: ExportSpec, store: Store) -> pd.DataFrame:
    """Rows of `person`, `y_true` and `y_pred`. The table is read in pieces, as it may be vast."""
    wanted, rng = spec.residuals, np.random.default_rng(0)
    kept = pd.DataFrame({"person": pd.Series(dtype=str), "y_true": [], "y_pred": [], "lot": []})
    if not spec.summary:
        return kept
    for batch in _predictions(spec, store):
        rows = batch.dropna(subset="y_true")
        rows = rows[rows["dataset"].isin(wanted.datasets)]
        if wanted.states:
            rows = rows[rows["state"].isin(wanted.states)]
        if not len(rows):
            continue
        rows["person"] = rows["dataset"] + "/" + rows["participant"]
        kept = pd.concat([kept, rows.assign(lot=rng.random(len(rows)))[kept.columns]])
        people = sorted(kept["person"].unique(), key=digest)[:_MOST_PEOPLE]
        kept = kept[kept["person"].isin(people)].sort_values("lot")
        kept = kept.groupby("person").head(_MOST_ROWS // len(people))
    return kept
