"""One simulated recording, written in each format and with each kind of events."""

from dataclasses import dataclass

import mne
import numpy as np
import pybv

from burstlearn.datasets import simulate_motor_imagery

FORMATS = (".edf", ".bdf", ".vhdr", ".fif", ".set")
CODES = {"left": 1, "right": 2, "feet": 3}
CHANNELS = ["FC3", "C3", "Cz", "C4", "FC4"]


@dataclass
class Truth:
    X: np.ndarray
    y: np.ndarray
    raw: mne.io.RawArray
    onsets: np.ndarray


def make_recording(n_epochs=12, seed=0, **settings):
    """Epochs from -1 to 3 s laid end to end, so that reading them back gives X again."""
    data = simulate_motor_imagery(n_epochs, ch_names=CHANNELS, random_state=seed, **settings)
    info = mne.create_info(data.ch_names, data.sfreq, "eeg")
    raw = mne.io.RawArray(np.hstack(data.X), info, verbose="error")
    return Truth(data.X, data.y, raw, 1.0 + 4.0 * np.arange(n_epochs))


def event_rows(truth):
    return [
        ["onset", "duration", "trial_type"],
        *([f"{t:.3f}", "3.0", f"T{CODES[y]}"] for t, y in zip(truth.onsets, truth.y, strict=True)),
    ]


def write_table(path, rows):
    path.write_text("".join("\t".join(row) + "\n" for row in rows), encoding="utf-8")


def with_channel(raw, name, kind, trace):
    extra = mne.io.RawArray(
        trace[None], mne.create_info([name], raw.info["sfreq"], kind), verbose="error"
    )
    return raw.copy().add_channels([extra], force_update_info=True)


def trigger_trace(truth):
    trace = np.zeros(truth.raw.n_times)
    for start, label in zip(truth.raw.time_as_index(truth.onsets), truth.y, strict=True):
        trace[start : start + 3] = CODES[label]
    return trace


def annotated(truth):
    names = [f"T{CODES[label]}" for label in truth.y]
    return truth.raw.copy().set_annotations(mne.Annotations(truth.onsets, 2.5, names))


def save(raw, path):
    if path.suffix == ".fif":
        raw.save(path, verbose="error")
    else:
        mne.export.export_raw(path, raw, verbose="error")
    return path


def write_recording(truth, path, events="annotations"):
    """Write the file, and return the mapping from its event names to labels."""
    if events == "annotations":
        save(annotated(truth), path)
    elif events == "table":
        save(truth.raw, path)
        write_table(path.with_name(f"{path.stem}_events.tsv"), event_rows(truth))
    elif events == "markers":
        codes = [CODES[label] for label in truth.y]
        pybv.write_brainvision(
            data=truth.raw.get_data(),
            sfreq=truth.raw.info["sfreq"],
            ch_names=truth.raw.ch_names,
            fname_base=path.stem,
            folder_out=path.parent,
            events=np.column_stack([truth.raw.time_as_index(truth.onsets), codes]),
        )
    else:
        # MNE's EEGLAB export drops a channel named "STI 014".
        name = {".bdf": "Status", ".set": "Trigger"}.get(path.suffix, "STI 014")
        save(with_channel(truth.raw, name, "stim", trigger_trace(truth)), path)
    prefix = "T" if events in ("annotations", "table") else ""
    return {f"{prefix}{CODES[label]}": str(label) for label in sorted(set(truth.y))}
