"""A FilterBank in `extract_features`, on simulated signals."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import skentropy as se
from skentropy import Recording, extract_features
from skentropy.extract import load
from skentropy.preprocessing import BandPass, DropArtefacts, FilterBank, Resample

BANDS = {"theta": (4, 8), "beta": (13, 30)}
BANK = FilterBank(BANDS)


@pytest.fixture
def eeg(rng):
    return Recording(
        tuple(rng.normal(size=(3, 1000)) * [[1], [2], [3]]), ("Fz", "Cz", "Pz"), (100,) * 3
    )


@pytest.mark.parametrize("part_samples", [1, 10**6])
@pytest.mark.parametrize("pairs", [[], [se.CrossSampEn(r=0.5, pairs=[("Pz", "Fz"), ("Fz", "Cz")])]])
@pytest.mark.parametrize("pool_sd", [False, True])
def test_each_band_is_what_its_own_call_gives(pool_sd, pairs, part_samples, eeg, monkeypatch):
    monkeypatch.setattr(load, "_PART_SAMPLES", part_samples)

    def run(step, layout):
        measures, steps = [se.SampEn(r=0.5), *pairs], [step, Resample(80)]
        options = {"window": "5s", "pool_sd": pool_sd, "quality": True}
        return extract_features(eeg, measures, preprocess=steps, layout=layout, **options)

    long, wide = run(BANK, "long"), run(BANK, "wide")
    assert [*long.columns[:4]] == ["recording", "channel", "band", "window"]
    assert long[["channel", "band"]].sum(axis=1)[:6:2].tolist() == ["Fztheta", "Fzbeta", "Cztheta"]
    for band, edges in BANDS.items():
        own = long[long["band"] == band].drop(columns="band").reset_index(drop=True)
        pd.testing.assert_frame_equal(own, run(BandPass(*edges), "long"))
        alone = run(BandPass(*edges), "wide")
        names = [name for name in wide.attrs["features"] if f"_{band}_" in name]
        assert [name.replace(f"_{band}", "") for name in names] == alone.attrs["features"]
        assert_allclose(wide[names], alone[alone.attrs["features"]])
    by_measure = [each["features"] for each in wide.attrs["settings"]["measures"]]
    assert [len(each) for each in by_measure] == [6, 4][: len(by_measure)]


def test_a_wide_table_has_the_names_of_a_pipeline(eeg):
    table = extract_features(eeg, se.SampEn(), preprocess=BANK, layout="wide")
    expected = se.SampEn().set_output(transform="pandas").fit_transform(BANK.fit_transform([eeg]))
    pd.testing.assert_frame_equal(table[table.attrs["features"]], expected)


def test_bands_that_lose_different_samples_still_share_a_wide_table(eeg):
    eeg.signals[0][300:400] += 100 * np.sin(np.arange(100) * 1.2) * np.hanning(100)  # 19 Hz
    options = {"preprocess": [BANK, DropArtefacts(amplitude=10)], "min_coverage": 0.9}
    wide = extract_features(eeg, se.Hjorth(), window="1s", layout="wide", **options)
    assert wide["window"].tolist() == [0, 1, 2, 4, 5, 6, 7, 8, 9]
    long = extract_features(eeg, se.Hjorth(), window="1s", **options)
    assert long.groupby("band").size().to_dict() == {"theta": 30, "beta": 29}


def test_what_cannot_be_is_refused_by_name(eeg):
    with pytest.raises(ValueError, match="recording 0: FilterBank: the band 'high' reaches 60 Hz"):
        extract_features(eeg, preprocess=FilterBank(BANDS | {"high": (30, 60)}))
    named = pd.Series([eeg], pd.Index(["a"], name="band"))
    with pytest.raises(ValueError, match="FilterBank adds the column 'band'"):
        extract_features(named, preprocess=BANK)


def test_a_file_is_read_once_and_bands_do_not_add_up_in_memory(tmp_path, monkeypatch, rng):
    np.save(path := tmp_path / "a.npy", rng.normal(size=(100_000, 4)))
    opened, calls = load.open_recording, []
    monkeypatch.setattr(load, "open_recording", lambda *given: calls.append(1) or opened(*given))

    def peak(n_bands):
        bank = FilterBank({f"b{k}": (k + 1, k + 2) for k in range(n_bands)})
        tracemalloc.start()
        try:
            extract_features(path, np.mean, preprocess=bank, sampling_rate=100)
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    peak(1)  # which imports and compiles
    assert peak(8) < 1.2 * peak(1)
    assert len(calls) == 3


@pytest.mark.parametrize("steps", [None, BANK])
def test_the_sds_of_an_earlier_table_give_its_tolerance(steps, eeg):
    louder = Recording(tuple(2 * x for x in eeg.signals), ("FZ", "CZ", "PZ"), (100,) * 3)
    table = extract_features([eeg, louder], preprocess=steps, pool_sd=True)
    sd = {key: value for key, value in table.attrs["sd"].items() if "z" in key}
    again = extract_features(louder, preprocess=steps, pool_sd=sd)
    assert again.iloc[:, -1].tolist() == table.query("recording == 1").iloc[:, -1].tolist()
    assert again.attrs["sd"] == sd
    with pytest.raises(ValueError, match="pool_sd has no SD for CZ"):
        extract_features(louder, preprocess=steps, pool_sd={k: 1 for k in sd if "Fz" in k})
