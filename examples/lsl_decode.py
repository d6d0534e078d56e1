"""Decode a Lab Streaming Layer stream with a saved model, and print each decision.

    python examples/lsl_decode.py model.burstlearn MyAmplifier --scale 1e-6

It needs the "lsl" extra. Ctrl-C ends it.
"""

import argparse
import contextlib
import math
from collections.abc import Iterator

import numpy as np
import pylsl

from burstlearn import OnlineDecoder, load

PATIENCE = 10.0  # seconds to wait for the stream, and for its next sample
LONGEST_JITTER = 0.2  # seconds; a longer jump of the time stamps means that samples were lost


def connect(name: str) -> pylsl.StreamInlet:
    found = pylsl.resolve_byprop("name", name, timeout=PATIENCE)
    if not found:
        raise ValueError(f"No LSL stream is named {name!r}. Start it, or check its name.")
    return pylsl.StreamInlet(found[0])


def chunks(inlet: pylsl.StreamInlet, sfreq: float, scale: float) -> Iterator[np.ndarray]:
    """Arrays (channels, samples) of about 10 ms, and NaN for lost samples, until a silence."""
    last = None
    while True:
        samples, stamps = inlet.pull_chunk(timeout=PATIENCE, max_samples=math.ceil(sfreq / 100))
        if not stamps:
            return
        chunk = scale * np.array(samples, dtype=float).T  # LSL has a row per sample
        jumps = np.diff(stamps, prepend=stamps[0] if last is None else last)
        start, last = 0, stamps[-1]
        for index in np.flatnonzero(jumps > LONGEST_JITTER):
            yield chunk[:, start:index]
            yield np.full((len(chunk), round(min(jumps[index], PATIENCE) * sfreq) - 1), np.nan)
            start = index
        yield chunk[:, start:]


def decode(args: argparse.Namespace) -> None:
    model, inlet = load(args.model), connect(args.stream)
    info = inlet.info(timeout=PATIENCE)
    names = None if args.by_position else info.get_channel_labels()
    online = OnlineDecoder(model, args.length, args.step, recentre=args.recentre, ch_names=names)
    if not math.isclose(info.nominal_srate(), online.sfreq, rel_tol=1e-6):
        raise ValueError(
            f"The stream has {info.nominal_srate():g} Hz, and the model {online.sfreq:g} Hz. "
            "Fit the model at the stream's rate."
        )
    print("time", *online.classes, sep="\t")
    for chunk in chunks(inlet, online.sfreq, args.scale):
        for time, probabilities in zip(*online.push(chunk), strict=True):
            # Your application acts here. A row of NaN means no decision.
            print(*(f"{value:.3f}" for value in (time, *probabilities)), sep="\t", flush=True)


def main(argv: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("model", help="a file from burstlearn.save")
    parser.add_argument("stream", help="the LSL stream's name")
    parser.add_argument("--scale", type=float, default=1.0, help="1e-6 turns microvolts to volts")
    parser.add_argument("--length", type=float, default=1.0, help="seconds in a decision")
    parser.add_argument("--step", type=float, default=0.05, help="seconds between decisions")
    parser.add_argument("--recentre", type=float, help="half-life of recentring, in seconds")
    parser.add_argument("--by-position", action="store_true", help="ignore the channels' labels")
    args = parser.parse_args(argv)
    try:
        with contextlib.suppress(KeyboardInterrupt):
            decode(args)
    except (OSError, ValueError, pylsl.util.LostError, pylsl.util.TimeoutError) as error:
        parser.exit(2, f"{error}\n")


if __name__ == "__main__":
    main()
