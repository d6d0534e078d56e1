"""Many small models as the rows of one table."""

import warnings
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ._models import false_discovery, fit_rows, people_of, transformed

_STATISTICS = ("estimate", "se", "ci_low", "ci_high", "t", "df", "p")
_SUBSETS = {"all": (0, 1), "with a burst": (1,), "without a burst": (0,)}


class Question(NamedTuple):
    """Does one predictor explain the outcome, in all trials or in those with or without a burst?"""

    keys: dict[str, Any]  # the first columns of its row
    table: pd.DataFrame  # a row per trial, in the same order for all questions
    predictor: str = "burst"
    trials: str = "all"


def effect_table(
    questions: Iterable[Question], outcome: str, transform: Any, families: list[str]
) -> pd.DataFrame:
    """A row per question, with FDR among the rows that share the columns ``families``.

    The outcome is transformed once, on all trials, so that estimates can be compared.
    """
    rows, y = [], None
    for keys, table, predictor, trials in questions:
        if y is None:
            people = people_of(table, "person")
            y, _ = transformed(table, outcome, transform, people)
        chosen = table["burst"].isin(_SUBSETS[trials]).to_numpy()
        row = {**keys, "predictor": predictor, "trials": trials, "n_trials": chosen.sum()}
        row["n_burst_trials"] = table["burst"][chosen].sum()
        try:
            model = fit_rows(table[chosen], y[chosen], people[chosen], outcome, predictor)
        except ValueError as error:
            row |= dict.fromkeys((*_STATISTICS, "aic", "r2"), np.nan) | {"note": str(error)}
        else:
            row |= model.to_frame().iloc[1][list(_STATISTICS)].to_dict()
            row |= {"aic": model.aic, "r2": model.r2, "note": ""}
        rows.append(row)
    effects = pd.DataFrame(rows)
    notes = effects["note"][effects["note"] != ""]
    if len(notes) == len(effects):
        raise ValueError(f"No model of {outcome!r} could be fitted. {notes.iloc[0]}")
    if len(notes):
        warnings.warn(
            f"{len(notes)} of {len(effects)} models could not be fitted, and their rows are NaN; "
            f"see the column 'note'. The first: {notes.iloc[0]}",
            stacklevel=3,
        )
    adjusted = effects.groupby(families)["p"].transform(false_discovery)
    effects.insert(effects.columns.get_loc("p") + 1, "p_fdr", adjusted)
    effects.insert(0, "outcome", outcome)
    return effects
