"""Whether a VAR model describes a process that stays bounded."""

import numpy as np

from ...connectivity.measures.var.diagnostics import largest_root
from ...results.checks import Check
from ...utils.messages import plural
from ..advice import failure, refitting


def check_stability(coefs: np.ndarray) -> Check:
    """Fail if any of a stack of models has a root on or outside the unit circle."""
    roots = largest_root(coefs)
    if np.all(roots < 1):
        return Check.ok(
            "stability", f"The VAR model's largest root is {roots.max():.4f}, below 1."
        )
    return failure(
        "stability",
        f"The VAR model is unstable in {np.sum(roots >= 1)} of "
        f"{plural(len(roots), 'window')} (largest root {roots.max():.4f}), so its "
        "spectra mean little.",
        refitting(
            "Remove trends or the evoked response, lower the order, or {} to the fit.",
            solver="vieira-morf",
        ),
        remark="With that solver, surrogate_test takes the place of analytic_test.",
    )
