"""F has no sign, so a term's means, or its covariate's slopes, say which way it goes."""

from ..parts import Parts
from .wording import joined, quoted, signal_unit


def cell_sentences(parts: Parts, point: int, kind: str, opening: str) -> list[str]:
    """Describe a term at a flat point. `opening` ends in the article, as "At its peak the"."""
    layout, arrays, description = parts
    method, unit = description.method, signal_unit(layout, kind)
    cells, name = method.cell_names, "slopes" if "slopes" in arrays else "cell_means"
    if name not in arrays or (name == "cell_means" and len(cells) < 2):
        return []
    values = arrays[name].reshape(len(cells), -1)[:, point]
    listed = joined(
        f"{unit.text(x)} for “{c}”" for x, c in zip(values, cells, strict=True)
    )
    if name == "cell_means":
        covariates = method.adjustment.covariates
        raw = f", not adjusted for {quoted(covariates)}," if covariates else ""
        return [f"{opening} means{raw} were {listed}."]
    per = f"per unit of {method.slope_name}"
    if len(cells) > 1:
        return [f"{opening} signal's slopes {per} were {listed}."]
    way = "rose" if values[0] > 0 else "fell"
    return [f"{opening} signal {way} by {unit.text(abs(values[0]))} {per}."]
