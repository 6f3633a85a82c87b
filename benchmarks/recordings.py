"""Simulated recordings in the forms that users have. Files are written once, and then kept."""

import numpy as np
from common import ar1

EEG_RATE = 256


def kept(path, write):
    if not path.exists():
        write(unfinished := path.with_name(f"unfinished-{path.name}"))
        unfinished.rename(path)
    return path.resolve()


def beat_files(bench):
    """A folder of text files, each with 400 intervals in milliseconds, one on a line."""
    n_files = 5 if bench.smoke else 300

    def write(folder):
        folder.mkdir(exist_ok=True)
        for index, beats in enumerate(800 + 20 * ar1(n_files * 400).reshape(n_files, 400)):
            np.savetxt(folder / f"subject{index:03}.txt", beats, "%.0f")

    return kept(bench.build / f"beats-{n_files}", write)


def epochs(bench):
    """Epochs of one second and 32 channels."""
    import mne

    shape = 3 if bench.smoke else 300, 32, EEG_RATE
    info = mne.create_info([f"E{index:02}" for index in range(32)], EEG_RATE, "eeg")
    return mne.EpochsArray(1e-5 * ar1(np.prod(shape)).reshape(shape), info, verbose=False)


def csv_file(bench, megabytes):
    """A column of times at 1 kHz, and 8 channels that repeat every 10 seconds."""
    megabytes = 1 if bench.smoke else megabytes

    def write(path):
        lines = [",".join(f"{v:.6f}" for v in row) for row in ar1(80_000).reshape(8, -1).T]
        with path.open("w") as file:
            file.write("time," + ",".join(f"EMG{index}" for index in range(8)) + "\n")
            n_rows = 0
            while file.tell() < megabytes * 1e6:
                file.writelines(f"{n / 1000:.3f},{line}\n" for n, line in enumerate(lines, n_rows))
                n_rows += len(lines)

    return kept(bench.build / f"emg-{megabytes}MB.csv", write)


def edf_file(bench, hours):
    """32 channels of EEG."""
    seconds = 120 if bench.smoke else hours * 3600

    def write(path):
        from edfio import Edf, EdfSignal

        x = 10 * ar1(seconds * EEG_RATE)
        channels = (np.roll(x, 1000 * index) for index in range(32))
        Edf([EdfSignal(c, EEG_RATE, label=f"E{i:02}") for i, c in enumerate(channels)]).write(path)

    return kept(bench.build / f"eeg-{seconds}s.edf", write)
