"""Whole tasks as a user would write them, here and with other libraries. Signals are simulated."""

import numpy as np
import pandas as pd
import recordings
from common import OURS, SAME, duration, row, times
from resources import PEAK, python

import skentropy as se

# The first call, on a small file, takes the memory that any work does.
FILE_MEMORY = """
from skentropy.preprocessing import BandPass, Resample
work = lambda path: {work}
work(sys.argv[2])
before, start = peak(), time.perf_counter()
work(sys.argv[1])
print(time.perf_counter() - start, peak(), peak() - before)
"""


def files_to_table(bench):
    import antropy

    folder = recordings.beat_files(bench)

    def by_hand():
        rows = []
        for file in sorted(folder.glob("*.txt")):
            x = pd.read_csv(file, header=None)[0].to_numpy(float)
            rows.append({"file": file.name, "sampen": antropy.sample_entropy(np.array(x))})
        return pd.DataFrame(rows)["sampen"]

    return {
        OURS: lambda: se.extract_features(folder)["sampen_m2_r0.2"],
        "a loop of pandas and antropy": by_hand,
    }


def epochs_to_features(bench):
    from mne_features.feature_extraction import extract_features

    epochs = recordings.epochs(bench)
    size = len(epochs.times)
    measure = se.SampEn(r=0.2 * np.sqrt(size / (size - 1)))  # mne-features' SD divides by N - 1
    return {
        OURS: lambda: se.extract_features(epochs, measure).filter(like="sampen"),
        "mne-features": lambda: extract_features(
            epochs.get_data(), epochs.info["sfreq"], ["samp_entropy"]
        ),
    }


def main(bench):
    cases = {
        "SampEn of 300 text files of 400 beats": files_to_table,
        "SampEn of 300 epochs of 32 channels and 256 samples": epochs_to_features,
    }
    for name, make in bench.table(cases, "task", OURS, "peer", "its time", "lead"):
        runners = make(bench)
        ours, theirs = (np.ravel(run()) for run in runners.values())  # this also compiles
        assert np.isfinite(ours).all()
        np.testing.assert_allclose(ours, theirs, 0, SAME, err_msg=name)
        (_, ours), (peer, theirs) = bench.race(runners, 1)[1].items()
        row(name, duration(ours), peer, duration(theirs), times(theirs / ours))


def memory(bench):
    small = type(bench)(**vars(bench) | {"smoke": True})
    cases = {
        "`extract_features`, 8 hours of 32-channel EDF at 256 Hz, filtered and resampled": (
            "se.extract_features(path, window='30s', preprocess=[BandPass(1, 40), Resample(128)])",
            lambda bench: recordings.edf_file(bench, 8),
        ),
        "`read_recording`, a CSV of 500 MB": (
            "se.io.read_recording(path)",
            lambda bench: recordings.csv_file(bench, 500),
        ),
    }
    columns = "work", "time", "peak memory", "its rise", "the samples as float64", "rise over that"
    for name, (work, make) in bench.table(cases, *columns):
        path, first = make(bench), make(small)
        eval(work, vars(se.preprocessing) | {"se": se, "path": first})  # compiling takes memory
        seconds, peak, rise = python(PEAK + FILE_MEMORY.format(work=work), path, first)
        values = 8e-6 * sum(map(len, se.io.read_recording(path).signals))
        sizes = (f"{megabytes:,.0f} MB" for megabytes in (peak, rise, values))
        row(name, duration(seconds), *sizes, f"{rise / values:.2f}×")
