"""Keeping and restoring all that a network's next epoch depends on."""

import json
import random
import re
from dataclasses import dataclass, field
from functools import cached_property

import keras
import numpy as np
import tensorflow as tf

from anesflow.contracts.fold import Point
from anesflow.models.checkpoint import Checkpoint

# These operations keep a state outside any variable.
_UNKEEPABLE = re.compile(r"Random|(Parameterized)?TruncatedNormal|Multinomial|(Eager)?PyFunc$")


@dataclass
class Progress:
    curve: list[Point] = field(default_factory=list)
    # Of the lowest validation loss so far; 0 without one.
    best_epoch: int = 0
    best_weights: list[np.ndarray] = field(default_factory=list)


class Resumer:
    def __init__(self, model: keras.Model, checkpoint: Checkpoint) -> None:
        self.model, self.checkpoint = model, checkpoint

    @cached_property
    def _variables(self) -> list[tf.Variable]:
        """Read off the graph, as a user's layer may draw from generators unknown to Keras."""
        model = self.model
        states = random.getstate(), np.random.get_state()
        both = tf.function(
            lambda x: [model(x, training=on) for on in (True, False)], autograph=False
        )
        traced = both.get_concrete_function(tf.TensorSpec(model.input.shape, model.input.dtype))
        random.setstate(states[0])
        np.random.set_state(states[1])
        graph = traced.graph.as_graph_def()
        nodes = [*graph.node, *(node for own in graph.library.function for node in own.node_def)]
        if hidden := sorted({node.op for node in nodes if _UNKEEPABLE.match(node.op)}):
            print(
                f"This network cannot resume, as the state of {hidden[0]} cannot be kept. "
                "Draw random numbers with keras.random and a SeedGenerator."
            )
            return []
        if not model.optimizer.built:
            model.optimizer.build(model.trainable_variables)
        known = [variable.value for variable in (*model.weights, *model.optimizer.variables)]
        # `traced.variables` come in an order that differs between processes.
        by_handle = {id(variable.handle): variable for variable in traced.variables}
        used = [by_handle[id(one)] for one in traced.captured_inputs if id(one) in by_handle]
        return list({id(one.handle): one for one in (*known, *used)}.values())

    def keep(self, progress: Progress) -> None:
        if not self.checkpoint.is_due or not self._variables:
            return
        curve = json.dumps([point.model_dump() for point in progress.curve])
        self.checkpoint.write(
            {"curve": np.array(curve), "best_epoch": np.array(progress.best_epoch)}
            | {f"variable_{i}": variable.numpy() for i, variable in enumerate(self._variables)}
            | {f"best_{i}": weights for i, weights in enumerate(progress.best_weights)}
        )

    def restore(self) -> Progress:
        if (kept := self.checkpoint.read("curve", "best_epoch")) is None:
            return Progress()
        points, best_epoch = json.loads(str(kept.pop("curve"))), int(kept.pop("best_epoch"))
        variables = {f"variable_{i}": variable for i, variable in enumerate(self._variables)}
        best = {f"best_{i}": weight for i, weight in enumerate(self.model.weights) if best_epoch}
        shapes = {name: tuple(variable.shape) for name, variable in (variables | best).items()}
        if shapes != {name: values.shape for name, values in kept.items()}:
            print(f"The checkpoint {self.checkpoint.path} is of another network, and is ignored.")
            self.checkpoint.discard()
            return Progress()
        for name, variable in variables.items():
            variable.assign(kept[name])
        print(f"Resuming after epoch {len(points)}", flush=True)
        return Progress([Point(**point) for point in points], best_epoch, [kept[n] for n in best])
