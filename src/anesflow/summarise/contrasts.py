"""Whether a model's predictions differ between two states, within people."""

import pandas as pd

from anesflow.stats import pairwise, shared_training
from anesflow.stats.anova import MIN_PEOPLE
from anesflow.summarise.inference import Inference, inflation_of
from anesflow.summarise.outcome import Outcome
from anesflow.summarise.shared_time import Side
from anesflow.summarise.tables import everyone_and_groups, grouped

Row = dict[str, object]


def paired_row(first: pd.Series, second: pd.Series) -> Row | None:
    """Each has a value per person. None if too few have both."""
    pairs = pd.concat([first, second], axis=1, join="inner").dropna().to_numpy(float)
    if len(pairs) < MIN_PEOPLE:
        return None
    means = {"people": len(pairs), "mean_a": pairs[:, 0].mean(), "mean_b": pairs[:, 1].mean()}
    return (
        means | dict.fromkeys(pairwise.TEST_COLUMNS, float("nan")) | pairwise.paired_test(*pairs.T)
    )


def corrected(family: pd.DataFrame) -> pd.DataFrame:
    """Of paired rows, each with its `_inflation`."""
    table = pairwise.with_holm(family)
    table["p_shared"] = shared_training.paired_p(table, table.pop("_inflation"))
    return table


def contrast_states(outcome: Outcome, found: Inference) -> dict[str, pd.DataFrame]:
    """Of each person's mean prediction or, in a classification, mean probability of each class."""
    if not (pairs := outcome.spec.statistics.contrasts):
        return {}
    table: list[Row] = []
    columns = ["condition", "held_out", "dataset"]
    for identity, rows in grouped(outcome.predictions, columns):
        number = identity[0]
        outputs = [f"p_{name}" for name in outcome.conditions[number].classes] or ["y_pred"]
        inflation = inflation_of([Side(outcome, number, rows, rows)])
        for group, own in everyone_and_groups(rows):
            means = own.groupby(["state", "person"])[outputs].mean()
            for a, b in pairs:
                if not {a, b} <= set(means.index.unique("state")):
                    continue
                for output in outputs:
                    if test := paired_row(means[output][a], means[output][b]):
                        where = dict(zip(columns, identity, strict=True)) | {"group": group}
                        table.append(
                            where | {"of": output, "a": a, "b": b, "_inflation": inflation} | test
                        )
    tested = {(row["a"], row["b"]) for row in table}
    for a, b in (pair for pair in pairs if pair not in tested):
        found.warn(
            "contrasts",
            f"No contrast of {a} and {b}: no dataset has {MIN_PEOPLE} people who were in both.",
        )
    return {"contrasts": corrected(pd.DataFrame(table))} if table else {}
