"""The labels that a file gives its nodes and elements."""

import numpy as np

from femamg.kernels.runtime.parts import mapped


class LabelIndex:
    """Finds items by the labels that a file gives them, which may have gaps and any order."""

    def __init__(self, labels: np.ndarray, item: str) -> None:
        self._item = item
        self._order = np.argsort(labels, kind="stable").astype(np.int32)
        self._labels = labels[self._order].astype(np.int64)
        steps = np.diff(self._labels)
        if (steps == 0).any():
            raise ValueError(f"{item} {self._labels[steps.argmin()]} is defined twice")
        self._gapless = bool((steps == 1).all())

    def find(self, labels: np.ndarray) -> np.ndarray:
        """The position of each label, or -1."""
        if not len(self._labels):
            return np.full(labels.shape, -1, np.int32)
        return mapped(self._positions, labels)

    def _positions(self, labels: np.ndarray) -> np.ndarray:
        labels = labels.astype(np.int64)
        ranks = labels - self._labels[0] if self._gapless else self._labels.searchsorted(labels)
        known = self._labels.take(ranks, mode="clip") == labels
        return np.where(known, self._order.take(ranks, mode="clip"), -1)

    def __call__(self, labels: np.ndarray) -> np.ndarray:
        positions = self.find(labels)
        if positions.size and positions.min() < 0:
            raise ValueError(f"{self._item} {labels[positions < 0][0]} is used but never defined")
        return positions

    def count_within(self, first: int, last: int, step: int = 1) -> int:
        """At most how many labels there are in a range."""
        low, high = self._labels.searchsorted([first, last + 1]).tolist()
        return int(max(min(high - low, (last - first) // step + 1), 0))

    def within(self, first: int, last: int, step: int = 1) -> np.ndarray:
        """The positions of the labels in a range, which may skip some or reach beyond them."""
        low, high = self._labels.searchsorted([first, last + 1]).tolist()
        if (last - first) // step + 1 < high - low:
            positions = self.find(np.arange(first, last + 1, step))
            return np.asarray(positions[positions >= 0])
        return np.asarray(self._order[low:high][(self._labels[low:high] - first) % step == 0])
