"""Sets the models against each subject's pairs, and names what is tested."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from ...inputs.predictors.matrices import Matrix, model_pairs
from ...measures.similarity.comparison import Regressor
from ...utils.messages import listing, plural
from .options import SimilarityOptions
from .source import Source

_MIN_PAIRS = 3


@dataclass(frozen=True)
class ModelGroup:
    """Models that count the same pairs, and so share the ranks of the data."""

    pairs: np.ndarray
    """The pairs that count in each subject, shape (n_subjects, n_pairs)."""
    regressors: dict[str, list[Regressor]]
    """Each model in each subject."""


class Models:
    """The models of one call."""

    def __init__(
        self, given: Mapping[str, Matrix], source: Source, asked: SimilarityOptions
    ) -> None:
        self._asked, self._names = asked, source.names
        self.values = {k: model_pairs(m, source.conditions) for k, m in given.items()}
        counted = {name: ~np.isnan(values) for name, values in self.values.items()}
        if asked.partial or asked.differences:  # they must compete on the same pairs
            counted = dict.fromkeys(counted, np.all(list(counted.values()), axis=0))
        alike: dict[bytes, list[str]] = {}
        for name, pairs in counted.items():
            alike.setdefault(pairs.tobytes(), []).append(name)
        self.groups = [
            self._group(names, source.pairs & counted[names[0]])
            for names in alike.values()
        ]
        self.members = {name: {name: 1.0} for name in given}
        """The weights of the models in each effect that is tested."""
        for first, second in combinations(given, 2) if asked.differences else ():
            self._add_difference(first, second)

    def _group(self, names: list[str], pairs: np.ndarray) -> ModelGroup:
        found: dict[bytes, list[Regressor]] = {}
        for subject, own in zip(self._names, pairs, strict=True):
            if (key := own.tobytes()) not in found:
                whose = "the data" if (pairs == own).all() else subject
                self._check_pairs(names, own, whose)
                found[key] = [self._regressor(name, own, whose) for name in names]
        each = [found[own.tobytes()] for own in pairs]
        return ModelGroup(pairs, {n: [s[k] for s in each] for k, n in enumerate(names)})

    def _check_pairs(self, names: list[str], pairs: np.ndarray, whose: str) -> None:
        needed = _MIN_PAIRS + len(self.others(names[0])) * (1 + self._asked.ranked)
        if pairs.sum() < needed:
            raise ValueError(
                f"Only {plural(int(pairs.sum()), 'pair')} of conditions have values both "
                f"in {whose} and in {listing(map(repr, names))}, and this correlation needs "
                f"at least {needed}. RSA needs more conditions."
            )
        for name in names:
            values = self.values[name][pairs]
            if np.ptp(values) <= 1e-12 * np.abs(values).max():
                raise ValueError(
                    f"The model {name!r} is constant over the pairs of conditions in "
                    f"{whose}, so nothing can correlate with it. The diagonal does not count."
                )

    def others(self, name: str) -> list[str]:
        """Return the models that are held constant for one."""
        return [other for other in self.values if other != name and self._asked.partial]

    def _regressor(self, name: str, pairs: np.ndarray, whose: str) -> Regressor:
        models = np.array([self.values[k] for k in (name, *self.others(name))])
        regressor = Regressor.of(models, pairs, self._asked.ranked)
        if not regressor.own.any():
            raise ValueError(
                f"The model {name!r} is collinear with {listing(map(repr, self.others(name)))} "
                f"over the pairs in {whose}: they explain all of it. Leave out one of "
                "them, or pass partial=False."
            )
        return regressor

    def _add_difference(self, first: str, second: str) -> None:
        if (name := f"{first} - {second}") in self.members:
            raise ValueError(
                f"{name!r} names two things that are tested. Rename a model."
            )
        regressors = self.groups[0].regressors
        pairs = zip(regressors[first], regressors[second], strict=True)
        if all(a.own @ b.own > 1 - 1e-10 for a, b in pairs):
            raise ValueError(
                f"The models {first!r} and {second!r} are collinear, so their correlations "
                "cannot differ. Leave out one of them."
            )
        self.members[name] = {first: 1.0, second: -1.0}
