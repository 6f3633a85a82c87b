"""MNE's Epochs, of simulated noise, in transformers, cross-validation and tables."""

import mne
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import cross_val_predict, train_test_split
from sklearn.pipeline import make_pipeline

import skentropy as se
from skentropy.exceptions import LayoutWarning
from skentropy.preprocessing import BandPass

Y = np.arange(12) % 2


@pytest.fixture
def epochs(rng):
    metadata = pd.DataFrame({"subject": np.repeat([*"abc"], 4), "age": np.arange(12) + 20})
    info = mne.create_info(["C3", "C4"], 100.0, "eeg")
    return mne.EpochsArray(rng.normal(size=(12, 2, 200)), info, metadata=metadata, verbose="error")


def test_stimulus_and_bad_channels_keep_their_columns_with_a_warning(epochs):
    epochs.set_channel_types({"C4": "stim"}, verbose="error")
    with pytest.warns(LayoutWarning, match=r"also C4 \(stimulus\)") as caught:
        assert se.TimeDomain().fit_transform(epochs).shape == (12, 12)
    assert len(caught) == 1
    epochs.set_channel_types({"C4": "eeg"}, verbose="error").info["bads"] = ["C3"]
    for use in (
        se.time_domain,
        se.Windowed(se.TimeDomain(), 50).fit,
        lambda e: se.make_windows(e, size=50),
    ):
        with pytest.warns(LayoutWarning, match=r"also C3 \(marked bad\)"):
            use(epochs)


@pytest.mark.parametrize(
    "steps",
    [
        [se.TimeDomain()],
        [se.SpectralEntropy(band=(8, 13))],
        [BandPass(5, 30), se.TimeDomain()],
        [se.Windowed(se.TimeDomain(), "1s")],
    ],
)
def test_epochs_can_be_split(epochs, steps):
    model, whole = (
        make_pipeline(*steps, LogisticRegression(max_iter=1000)),
        se.io.split_epochs(epochs),
    )
    found, expected = (
        cross_val_predict(model, X, Y, cv=2, method="predict_proba") for X in (epochs, whole)
    )
    assert_allclose(found, expected)
    train, test, y, _ = train_test_split(epochs, Y, shuffle=False)
    assert_allclose(model.fit(train, y).predict_proba(test), model.predict_proba(epochs)[9:])


def test_lists_of_unlike_epochs_are_refused(epochs):
    swapped = epochs[1].reorder_channels(["C4", "C3"])
    for given in ([epochs[0], swapped], [epochs, epochs]):
        with pytest.raises(ValueError, match="concatenate_epochs"):
            se.TimeDomain().fit(given)


def test_metadata_name_the_rows(epochs):
    epochs.drop([0], verbose="error")
    table = se.extract_features(epochs, np.mean, metadata=True, layout="wide")
    assert table[["subject", "age"]].to_dict("list") == epochs.metadata.to_dict("list")
    assert table.attrs["features"] == ["C3_mean", "C4_mean"]
    some = se.extract_features([epochs[5], epochs[2]], np.mean, metadata=["age"], channels="C3")
    assert (some["age"].tolist(), "subject" in some) == ([26, 23], False)
    for source, wanted, message in [(epochs, ["sex"], "no column 'sex'"), ([Y], True, "needs MNE")]:
        with pytest.raises(ValueError, match=message):
            se.extract_features(source, metadata=wanted)
