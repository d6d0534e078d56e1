"""Where the electrodes of the 10-05 system lie."""

import functools

import mne
import numpy as np

from ..signals._channels import canonical


@functools.cache
def standard_positions() -> dict[str, np.ndarray]:
    """Template positions in head coordinates (metres), under canonical channel names."""
    montage = mne.channels.make_standard_montage("colin27_1005")
    to_head = mne.channels.compute_native_head_t(montage, verbose="error")
    return {
        canonical(name): mne.transforms.apply_trans(to_head, position)
        for name, position in montage.get_positions()["ch_pos"].items()
    }


def standard_info(ch_names: list[str], sfreq: float) -> mne.Info:
    """EEG measurement info for channels that all have a standard position."""
    positions = {name: standard_positions()[canonical(name)] for name in ch_names}
    info = mne.create_info(ch_names, sfreq, "eeg")
    info.set_montage(mne.channels.make_dig_montage(positions, coord_frame="head"), verbose="error")
    return info
