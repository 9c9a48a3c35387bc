"""How a remedy is worded: as a key of the study file, or as a command's flag."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Advice:
    # None where a model is applied, and there is no study file.
    dataset: str | None = None

    def gain(self, value: float) -> str:
        if self.dataset is None:
            return f"--gain {value:g}"
        return f"`gain: {value:g}` under datasets.{self.dataset}"

    @property
    def epoch_length(self) -> str:
        if self.dataset is None:
            return "Add EpochLength, in seconds, to that sidecar"
        return f"Set `epoch_length`, in seconds, under datasets.{self.dataset}"

    @property
    def rename(self) -> str:
        return "--rename NAME=CHANNEL" if self.dataset is None else "the dataset's `rename`"

    @property
    def cap(self) -> str:
        return self.rename if self.dataset is None else "the dataset's `net` or `rename`"

    @property
    def leave_out(self) -> str:
        if self.dataset is None:
            return "use a model without them"
        return "leave them out of preprocess.channels, or mark them bad in channels.tsv"
