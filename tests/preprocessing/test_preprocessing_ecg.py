import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skentropy import Recording
from skentropy.datasets import make_test_signal
from skentropy.preprocessing import ECGToRR, ecg_to_rr


def simulate_ecg(rr, sampling_rate):
    """Narrow R waves at known times, with T waves, drift and an offset."""
    beats = 0.6 + np.concatenate([[0], np.cumsum(rr)])
    time = np.arange(0, beats[-1] + 0.6, 1 / sampling_rate)
    since = time[:, None] - beats
    waves = np.exp(-((since / 0.015) ** 2)) + 0.25 * np.exp(-(((since - 0.25) / 0.06) ** 2))
    return waves.sum(axis=1) + 0.3 * np.sin(time) + 5


@pytest.mark.parametrize("sampling_rate", [128, 250.5, 1000])
@pytest.mark.parametrize("gain", [1e-3, 2000])
def test_known_intervals_are_recovered(rng, sampling_rate, gain):
    rr = rng.uniform(0.6, 1.1, 15)
    found = ecg_to_rr(gain * simulate_ecg(rr, sampling_rate), sampling_rate)
    assert_allclose(found, rr, atol=1.5 / sampling_rate)


def test_no_interval_spans_a_gap():
    ecg = simulate_ecg([0.8] * 20, 250)
    ecg[1650:2250] = np.nan
    rr = ecg_to_rr(np.append(ecg, [np.nan] * 50), 250)
    assert np.isnan(rr).sum() == 1
    assert rr.size > 12
    assert_allclose(rr[~np.isnan(rr)], 0.8, atol=0.01)


def test_rows_without_beats_are_kept_and_reported():
    ecg = simulate_ecg([0.8] * 6, 250)
    rows = [np.full(2000, 3.3), ecg, ecg[:20], np.full(2000, np.nan), ecg[:300]]
    with pytest.warns(UserWarning, match=r"4 recording\(s\) \(row 0, 2, 3, 4\)") as caught:
        found = ECGToRR(250).fit_transform(rows)
    assert len(caught) == 1
    assert [len(rr) for rr in found] == [0, 6, 0, 0, 0]
    assert_array_equal(found[1], ecg_to_rr(ecg, 250))
    with pytest.warns(UserWarning, match="No beats"):
        assert ecg_to_rr(rows[0], 250).size == 0


@pytest.mark.parametrize(
    ("rate", "error"), [(1, ValueError), (np.nan, ValueError), ("1", TypeError)]
)
def test_bad_sampling_rate(rate, error):
    with pytest.raises(error, match="sampling_rate"):
        ecg_to_rr(np.zeros(100), rate)
    with pytest.raises(error, match="sampling_rate"):
        ECGToRR(rate).fit(None)


def test_real_ecg_agrees_with_another_detector(real_data):
    edfio = pytest.importorskip("edfio")
    processing = pytest.importorskip("wfdb.processing")
    lead = edfio.read_edf(real_data / "exports" / "ecg.edf").signals[0]
    rr = ecg_to_rr(lead.data, lead.sampling_frequency)
    at_250_hz = (lead.data[::4] - lead.data.mean()) / np.ptp(lead.data)
    expected = np.diff(processing.xqrs_detect(at_250_hz, 250, verbose=False)) / 250
    assert rr.size > 50
    # The detectors may differ on a beat at the very start.
    assert_allclose(rr[-50:], expected[-50:], atol=0.012)


def test_fragments_without_a_complete_beat_give_only_our_warning():
    ecg = make_test_signal("ecg", duration=8, random_state=0).signal
    with pytest.warns(UserWarning, match="No beats") as caught:
        ECGToRR(256).transform([ecg[start : start + 258] for start in range(243, 270, 3)])
    assert len(caught) == 1


def test_a_recording_is_sent_to_the_step():
    with pytest.raises(TypeError, match=r"not a Recording.*ECGToRR"):
        ecg_to_rr(Recording((np.zeros(500),), ("ECG",), (250,)), 250)
