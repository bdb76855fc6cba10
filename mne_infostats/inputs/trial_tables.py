"""Joins the tables that users pass to the trials that they describe."""

from dataclasses import dataclass, replace

import pandas as pd

from .predictors import Trials, check_length
from .types import Tables


@dataclass(frozen=True, kw_only=True)
class TableOptions:
    """The options that bring predictors from outside the recordings."""

    data: Tables = None

    def attach(self, trials: Trials) -> Trials:
        """Add a subject's part of `data` to its metadata."""
        if self.data is None:
            return trials
        tables = self.data if isinstance(self.data, list | tuple) else [self.data]
        if len(tables) != trials.n_subjects:
            raise ValueError(
                f"data must be a list with a table for each of the {trials.n_subjects} "
                f"subjects, but it has {len(tables)}. For a between-subject predictor, "
                "pass a flat list with one average per subject as X."
            )
        table = tables[trials.number]
        if not isinstance(table, pd.DataFrame | dict):
            raise TypeError(
                f"data must hold DataFrames or dicts, got {type(table).__name__}."
            )
        table = pd.DataFrame(table).reset_index(drop=True)
        check_length("data", len(table), trials)
        if trials.metadata is not None:
            rest = trials.metadata.drop(columns=table.columns, errors="ignore")
            table = pd.concat([table, rest.reset_index(drop=True)], axis=1)
        return replace(trials, metadata=table)
