"""The baseline of Liu et al. 2018: a random forest on each channel's sample entropy."""

import numpy as np
from sklearn.ensemble import RandomForestClassifier, RandomForestRegressor

from anesflow.models.classical import Arrays, Classical

TREES = 100
MOST_LEAVES = 64


class EntropyForest(Classical):
    counted = ("thresholds",)

    def features(self, batch: np.ndarray) -> np.ndarray:
        return batch[:, :, 0]

    def learn(self, features: np.ndarray, y: np.ndarray, weights: np.ndarray) -> Arrays:
        kind = RandomForestClassifier if self.task.classes else RandomForestRegressor
        forest = kind(TREES, max_leaf_nodes=MOST_LEAVES, random_state=self.task.train.seed)
        trees = [member.tree_ for member in forest.fit(features, y, weights).estimators_]
        roots = np.cumsum([0, *(tree.node_count for tree in trees[:-1])])
        # One table of all nodes, in which a leaf leads to itself.
        children = []
        for root, tree in zip(roots, trees, strict=True):
            own = np.column_stack([tree.children_left, tree.children_right])
            children.append(root + np.where(own < 0, np.arange(len(own))[:, None], own))
        return {
            "roots": roots,
            "children": np.vstack(children),
            "columns": np.concatenate([tree.feature for tree in trees]).clip(0),
            "thresholds": np.concatenate([tree.threshold for tree in trees]),
            "outputs": np.vstack([tree.value[:, 0] for tree in trees]),
        }

    def apply(self, features: np.ndarray) -> np.ndarray:
        learned, rows = self.learned, np.arange(len(features))[:, None]
        nodes = np.tile(learned["roots"], (len(features), 1))
        for _ in range(MOST_LEAVES):
            is_above = features[rows, learned["columns"][nodes]] > learned["thresholds"][nodes]
            before, nodes = nodes, learned["children"][nodes, is_above.astype(int)]
            if (nodes == before).all():
                break
        return learned["outputs"][nodes].mean(axis=1)
