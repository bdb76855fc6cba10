"""Whether a criterion found a VAR model's order, or ran into the highest one allowed."""

from ...results.checks import Check
from ..advice import changing, failure, refitting

_NAME = "model order"


def check_order(criterion: str, order: int, most: int, freed: int | None) -> Check:
    """Fail if the ceiling `most` decided the order.

    `freed` is the criterion's choice with a higher ceiling, or None if the data are too
    short for one.
    """
    chosen = f"{criterion.upper()} chose order {order} of at most {most}"
    if order < most or freed == order:
        return Check.ok(_NAME, f"{chosen}, and higher orders were no better.")
    if freed is None:
        return failure(
            _NAME,
            f"{chosen}, and the data are too short to look above this ceiling. A model "
            "of too low an order shows links that do not exist.",
            changing(
                "more trials", "Use more trials, a longer window or fewer signals."
            ),
        )
    return failure(
        _NAME,
        f"{chosen}, but still improves above this ceiling, at order {freed}. A model of "
        "too low an order shows links that do not exist.",
        refitting("Raise max_order: {}.", max_order=freed),
        remark="If the order keeps rising, the signals were probably filtered: "
        "leave out narrow filters, and resample to twice the low-pass frequency.",
    )
