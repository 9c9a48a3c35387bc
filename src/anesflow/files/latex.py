"""Result tables for a manuscript. They need the booktabs package."""

from pathlib import Path

import pandas as pd

_ESCAPES = {character: f"\\{character}" for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    # pdfLaTeX knows the micro sign, but not the Greek letter that is often typed for it.
    "μ": r"\textmu{}",
    # At the start of a row, these would be read as options of the line break before.
    "[": "{[}",
    "*": "{*}",
}


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.0f}" if abs(value) >= 1e4 else f"{value:.4g}"
    return str(value).translate(str.maketrans(_ESCAPES))


def write_latex(table: pd.DataFrame, caption: str, path: Path) -> None:
    text = table.astype(object).map(_cell, na_action="ignore").rename(columns=_cell)
    alignment = "".join("r" if dtype.kind in "if" else "l" for dtype in table.dtypes)
    text.to_latex(
        path,
        index=False,
        na_rep="--",
        column_format=alignment,
        caption=_cell(caption),
        encoding="utf-8",
    )
