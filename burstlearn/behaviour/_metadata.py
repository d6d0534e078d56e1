"""Tables with a row per trial."""

from typing import Any

import mne
import numpy as np
import pandas as pd

from .._checks import near_matches


def read_metadata(metadata: Any, n_trials: int | None = None) -> pd.DataFrame:
    """A DataFrame, or that of some Epochs. Its rows match trials by position, not by index."""
    table = metadata.metadata if isinstance(metadata, mne.BaseEpochs) else metadata
    if not isinstance(table, pd.DataFrame):
        raise ValueError(
            f"The trials' metadata are {'missing' if table is None else type(table).__name__}. "
            "Give a DataFrame with a row per trial, or Epochs that have metadata."
        )
    if n_trials is not None and len(table) != n_trials:
        raise ValueError(
            f"metadata has {len(table)} rows for {n_trials} epochs. Give one row per epoch; if "
            "epochs were dropped, take metadata.iloc[epochs.selection]."
        )
    if table.columns.has_duplicates:
        twins = table.columns[table.columns.duplicated()].tolist()
        raise ValueError(f"metadata has the columns {twins} twice. Rename them.")
    return table.reset_index(drop=True)


def column_of(table: pd.DataFrame, argument: str, name: Any) -> pd.Series:
    """The named column, in which nothing may be missing."""
    if not np.isscalar(name) or name not in table.columns:
        raise ValueError(
            f"{argument}={name!r} is not a column of the metadata. "
            + near_matches(str(name), map(str, table.columns))
        )
    refuse_rows(table, table[name].isna().to_numpy(), f"{argument}={name!r} is missing")
    return table[name]


def numbers_of(table: pd.DataFrame, argument: str, name: Any) -> np.ndarray:
    """The named column as finite numbers."""
    column = column_of(table, argument, name)
    try:
        values = column.to_numpy(float)
    except (TypeError, ValueError) as error:
        raise ValueError(
            f"{argument}={name!r} is not numeric ({error}). Convert it with pandas.to_numeric."
        ) from None
    refuse_rows(table, ~np.isfinite(values), f"{argument}={name!r} is infinite or NaN")
    return values


def refuse_rows(table: pd.DataFrame, faulty: np.ndarray, cause: str) -> None:
    """Name the first faulty trial, since none is dropped unasked."""
    if faulty.any():
        row = int(faulty.argmax())
        known = [f"{key} {table[key].iloc[row]}" for key in ("person", "epoch") if key in table]
        raise ValueError(
            f"{cause} in {faulty.sum()} of {len(table)} trials, first at "
            f"{', '.join(known) or f'row {row}'}. Mend or exclude those trials."
        )


def alignment(
    align: Any, metadata: pd.DataFrame | None, n_trials: int, argument: str = "align"
) -> np.ndarray:
    """Each trial's time zero, in seconds from the cue."""
    if align is None:
        return np.zeros(n_trials)
    if isinstance(align, str):
        return numbers_of(read_metadata(metadata), argument, align)
    if np.shape(align) != (n_trials,):
        raise ValueError(
            f"{argument} has the shape {np.shape(align)} for {n_trials} epochs. Give one time per "
            "epoch, or the name of a metadata column."
        )
    return numbers_of(pd.DataFrame({"times": np.asarray(align)}), argument, "times")


def beside(measures: pd.DataFrame, metadata: pd.DataFrame | None, rows: Any) -> pd.DataFrame:
    """The measures, followed by these rows of the metadata."""
    if metadata is None:
        return measures
    own = metadata.iloc[rows].reset_index(drop=True)
    shared = [name for name in own.columns if name in measures.columns]
    if clashes := [name for name in shared if own[name].tolist() != measures[name].tolist()]:
        raise ValueError(f"metadata has the columns {clashes}, as the result has. Rename them.")
    return pd.concat([measures, own.drop(columns=shared)], axis=1)
