"""What the models of a fold have given so far, which its next attempt need not redo."""

import json
from dataclasses import dataclass, field
from io import BytesIO

import numpy as np
import pandas as pd

from anesflow.contracts.fold import Reliance
from anesflow.models.checkpoint import Checkpoint


@dataclass
class Finished:
    tables: list[pd.DataFrame] = field(default_factory=list)
    losses: list[Reliance] = field(default_factory=list)
    training_seconds: float = 0.0

    def keep(self, checkpoint: Checkpoint) -> None:
        checkpoint.write(
            {
                "tables": np.frombuffer(pd.concat(self.tables).to_parquet(index=False), np.uint8),
                "lengths": np.array([len(table) for table in self.tables]),
                "losses": np.array(json.dumps([loss.model_dump() for loss in self.losses])),
                "training_seconds": np.array(self.training_seconds),
            }
        )

    @classmethod
    def restore(cls, checkpoint: Checkpoint) -> "Finished":
        if (kept := checkpoint.read("tables", "lengths", "losses", "training_seconds")) is None:
            return cls()
        whole, lengths = pd.read_parquet(BytesIO(kept["tables"].tobytes())), kept["lengths"]
        print(f"Resuming after part {len(lengths)}", flush=True)
        return cls(
            [whole.iloc[end - n : end] for n, end in zip(lengths, lengths.cumsum(), strict=True)],
            [Reliance(**loss) for loss in json.loads(str(kept["losses"]))],
            float(kept["training_seconds"]),
        )
