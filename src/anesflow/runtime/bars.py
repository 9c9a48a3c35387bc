"""A progress bar per stage, for a terminal."""

import time
from collections.abc import Collection

from rich.console import Console
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from anesflow.runtime.progress import Stage


class Bars:
    def __init__(self, stages: Collection[Stage], colour: bool) -> None:
        self._stages = stages
        self._live = Live(
            console=Console(stderr=True, no_color=None if colour else True),
            get_renderable=self._table,
            refresh_per_second=2,
            # Rich would read markup in what others print.
            redirect_stdout=False,
            redirect_stderr=False,
        )
        self._live.start(refresh=True)
        # Or a killed run would leave the terminal without one.
        self._live.console.show_cursor()

    def _table(self) -> Table:
        table, now = Table.grid(padding=(0, 2)), time.monotonic()
        for stage in self._stages:
            table.add_row(
                Text(stage.title, no_wrap=True),
                ProgressBar(stage.total, stage.done, width=20, complete_style="blue"),
                Text(f"{stage.done}/{stage.total}", justify="right", no_wrap=True),
                Text(stage.state(now), "red" if stage.failed else ""),
            )
        return table

    def print_above(self, text: str) -> None:
        self._live.console.print(Text(text), soft_wrap=True)

    def close(self) -> None:
        self._live.stop()
