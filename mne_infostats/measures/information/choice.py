"""From the option `measure` to a measure."""

from typing import Any

from .base import Measure
from .binned import Binned
from .correlation import Pearson, Spearman
from .dcor import DistanceCorrelation
from .gcmi import GaussianCopula

_PLAIN = {
    kind.name: kind for kind in (GaussianCopula, Pearson, Spearman, DistanceCorrelation)
}
NAMES = (*_PLAIN, "binned", "lda")


def choose_measure(
    measure: Any, cv: Any = 5, scoring: Any = None, n_bins: int = 4
) -> Measure:
    """Return the measure. scikit-learn is slow to import, so it loads on demand."""
    if hasattr(measure, "fit") and not isinstance(measure, type):
        from .custom import Decoder

        return Decoder(measure, cv, scoring)
    is_lda = isinstance(measure, str) and measure == "lda"
    if scoring is not None and not (is_lda and scoring == "roc_auc"):
        raise ValueError("scoring applies to a scikit-learn estimator as the measure.")
    if callable(measure) and not isinstance(measure, type):
        from .custom import Function

        return Function(measure)
    if not isinstance(measure, str) or measure not in NAMES:
        raise ValueError(
            f"measure must be one of {', '.join(map(repr, NAMES))}, an instance of a "
            f"scikit-learn estimator, or a function of (x, y); got {measure!r}."
        )
    if is_lda:
        from .lda import Discriminant

        return Discriminant(cv)
    return Binned(n_bins) if measure == "binned" else _PLAIN[measure]()
