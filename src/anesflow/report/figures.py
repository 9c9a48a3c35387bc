"""The experiments' figures, as far as the report has room for them."""

import base64

from anesflow.contracts.summary import Drawn, Summary
from anesflow.report.anonymous import without_order
from anesflow.store import Store

_BYTES = 7_000_000


class Figures:
    def __init__(self, summaries: list[Summary], store: Store, anonymous: bool) -> None:
        self.anonymous = anonymous
        self.paths = {
            (summary.name, figure.name): store.experiment(summary.name)
            / f"figures/{figure.name}.svg"
            for summary in summaries
            for figure in summary.figures
        }
        self.kept, room = set(), _BYTES
        for size, which in sorted((path.stat().st_size, key) for key, path in self.paths.items()):
            if (room := room - size) >= 0:
                self.kept.add(which)

    def fitting(self, summary: Summary) -> Summary:
        kept = [figure for figure in summary.figures if (summary.name, figure.name) in self.kept]
        return summary.model_copy(update={"figures": kept})

    @property
    def left_out(self) -> list[str]:
        names: dict[str, list[str]] = {}
        for experiment, figure in sorted(self.paths.keys() - self.kept):
            names.setdefault(experiment, []).append(figure)
        return [
            f"{experiment}: its largest figures ({', '.join(own)}), which are in its folder."
            for experiment, own in names.items()
        ]

    def embedded(self, figure: Drawn, experiment: str) -> str:
        svg = self.paths[experiment, figure.name].read_bytes()
        svg = without_order(svg) if self.anonymous else svg
        return f"data:image/svg+xml;base64,{base64.b64encode(svg).decode()}"
