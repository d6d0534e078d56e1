"""Decode one person's runs after saving them in each format, with each kind of events."""

import contextlib
import io
import tempfile
from pathlib import Path

import mne
import numpy as np
import pandas as pd

from burstlearn import cli

from ._recordings import eegmmidb_folder

CASES = (
    (".edf", "stimulus channel"),
    (".bdf", "stimulus channel"),
    (".vhdr", "annotations"),
    (".fif", "events.tsv"),
    (".set", "annotations"),
)


def convert(source: Path, target: Path, events: str) -> Path:
    """Save a run again, with its cues as the codes 1 and 2."""
    original = mne.io.read_raw(source)
    cues, _ = mne.events_from_annotations(original, {"T1": 1, "T2": 2})
    sfreq, data, names = original.info["sfreq"], original.get_data(), original.ch_names
    types = ["eeg"] * len(names)
    if events == "stimulus channel":
        trigger = np.zeros(data.shape[1])
        trigger[cues[:, 0]] = cues[:, 2]
        data, names, types = np.vstack([data, trigger]), [*names, "Status"], [*types, "stim"]
    raw = mne.io.RawArray(data, mne.create_info(names, sfreq, types))
    if events == "annotations":
        raw.set_annotations(mne.annotations_from_events(cues, sfreq))
    elif events == "events.tsv":
        table = pd.DataFrame({"onset": cues[:, 0] / sfreq, "value": cues[:, 2]})
        table.to_csv(target.with_name(f"{target.stem}_events.tsv"), sep="\t", index=False)
    if target.suffix == ".fif":
        raw.save(target)
    else:
        raw.export(target)
    return target


def decode(files: list[Path], events: str, out: Path) -> dict[str, float]:
    options = f"--events {events} --pipelines bursts mu-beta --quick --out".split()
    with contextlib.redirect_stdout(io.StringIO()):
        if status := cli.main(["decode", *map(str, files), *options, str(out)]):
            raise SystemExit(status)
    return pd.read_csv(out / "scores.csv").set_index("pipeline")["score"].to_dict()


def main() -> None:
    runs = sorted((eegmmidb_folder() / "S007").glob("*.edf"))
    with tempfile.TemporaryDirectory(suffix=" données") as name, mne.use_log_level("error"):
        folder = Path(name)
        scores = {"original": decode(runs, "T1=left T2=right", folder)}
        for suffix, events in CASES:
            files = [
                convert(run, folder / f"{run.stem} {suffix[1:]}{suffix}", events) for run in runs
            ]
            scores[f"{suffix}, {events}"] = decode(files, "1=left 2=right", folder)
    print(pd.DataFrame(scores).T.round(3))


if __name__ == "__main__":
    main()
