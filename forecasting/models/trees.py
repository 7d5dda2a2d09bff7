"""Two ensembles of trees. scikit-learn grows them, but they predict without that slow import."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from morrow.data.values import Floats, Ints

BOOSTED: dict[str, Any] = {
    "max_iter": 30,
    "max_depth": 3,
    "min_samples_leaf": 150,
    "max_features": 0.4,
    "max_bins": 32,
    "early_stopping": False,
    "random_state": 0,
}
RANDOMISED: dict[str, Any] = {"n_estimators": 30, "max_features": 0.33, "random_state": 0}
LEAF_HOURS = 8  # more than one day has to speak for a leaf
_LEAST_SCALE = 0.02


@dataclass(frozen=True)
class _Nodes:
    """The nodes of several trees in flat arrays. A leaf is its own child."""

    roots: Ints
    feature: Ints
    threshold: Floats
    left: Ints
    right: Ints
    value: Floats

    @classmethod
    def of(cls, trees: list[tuple[Any, ...]]) -> Self:
        """Of each tree: which nodes are leaves, and the fields after `roots`, counted within that tree."""
        is_leaf, feature, threshold, left, right, value = map(np.concatenate, zip(*trees, strict=True))
        sizes = [len(tree[0]) for tree in trees]
        roots, is_leaf = np.cumsum([0, *sizes[:-1]]), is_leaf.astype(bool)
        left, right = (
            np.where(is_leaf, np.arange(len(value)), roots.repeat(sizes) + child) for child in (left, right)
        )
        return cls(roots, np.where(is_leaf, 0, feature), threshold, left, right, value)

    def leaves(self, features: Floats) -> Floats:
        """The value that each row reaches in each tree."""
        at, rows = np.tile(self.roots, (len(features), 1)), np.arange(len(features))[:, None]
        while (self.left[at] != at).any():
            at = np.where(
                features[rows, self.feature[at]] <= self.threshold[at], self.left[at], self.right[at]
            )
        return self.value[at]


class BoostedTrees:
    """Few and shallow trees: a day's steps share one sky, so a year holds few independent samples."""

    def fit(self, features: Floats, target: Floats) -> Self:
        from sklearn.ensemble import HistGradientBoostingRegressor

        grown = HistGradientBoostingRegressor(**BOOSTED).fit(features, target)
        fields = "is_leaf", "feature_idx", "num_threshold", "left", "right", "value"
        self._nodes = _Nodes.of([tuple(tree.nodes[each] for each in fields) for (tree,) in grown._predictors])
        self._base = float(grown._baseline_prediction.item())
        return self

    def predict(self, features: Floats) -> Floats:
        return np.asarray(self._base + self._nodes.leaves(features).sum(axis=1))


class RandomisedTrees:
    """Extremely randomised trees. The first feature scales the prediction, and they split on the others."""

    def fit(self, features: Floats, target: Floats, sample_weight: Floats | float = 1.0) -> Self:
        from sklearn.ensemble import ExtraTreesRegressor

        scale = features[:, 0] + _LEAST_SCALE
        rows = max(1, round(LEAF_HOURS / np.max(sample_weight)))
        grown = ExtraTreesRegressor(**RANDOMISED, min_samples_leaf=rows)
        grown.fit(features[:, 1:], target / scale, sample_weight * scale**2)
        self._nodes = _Nodes.of(
            [
                (
                    t.children_left < 0,
                    t.feature,
                    t.threshold,
                    t.children_left,
                    t.children_right,
                    t.value.ravel(),
                )
                for t in (each.tree_ for each in grown.estimators_)
            ]
        )
        return self

    def predict(self, features: Floats) -> Floats:
        return np.asarray(self._nodes.leaves(features[:, 1:]).mean(axis=1) * (features[:, 0] + _LEAST_SCALE))
