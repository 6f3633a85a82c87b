"""From a folder of real EMG to statistics by subject, the gain over a baseline and a report."""

import pytest

import skentropy as se
from skentropy.exceptions import StudyWarning
from skentropy.preprocessing import BandPass
from skentropy.stats import compare_feature_sets, compare_groups


@pytest.mark.slow
def test_hand_movements(real_data, tmp_path):
    measures = [se.TimeDomain(), se.SampEn(), se.FuzzyEntropy(), se.PermutationEntropy(m=4)]
    files = {"pattern": "{subject}_1_{movement}.txt", "sampling_rate": 1000, "layout": "wide"}
    steps = {"preprocess": BandPass(20, 450, notch=60), "window": "500ms", "quality": True}
    table = se.extract_features(real_data / "semg", measures, **files, **steps)
    with pytest.warns(StudyWarning, match="quality_step"):  # at rest, the signal spans few steps
        by_feature = compare_groups(table, "movement", "subject")
    sets = {"amplitude": "_rms$", "with entropies": "_rms$|sampen|fuzzyen|permen"}
    by_set = compare_feature_sets(table, "movement", "subject", sets)
    report = se.write_report(table, tmp_path / "study.html", "movement", "subject")

    assert by_feature.index.tolist() == table.attrs["features"]
    assert set(by_feature["test"]) == {"Friedman"}
    assert (by_feature.filter(regex="^n_") == 30).all(axis=None)
    assert (by_feature.filter(regex="_rms$", axis=0)["p_adjusted"] < 0.001).all()
    assert (by_set["low"] > 1 / 3).all()  # better than chance
    gain = by_set.loc["with entropies"]
    assert gain["gain_low"] < gain["gain"] < gain["gain_high"]
    for expected in [
        "from 30 subjects. Every subject has every class. 90 recordings were read.",
        "quality_clipped",
        "from 20 to 450 Hz and a notch filter at 60 Hz",
        "windows of 0.5 s without overlap",
        "sample entropy (m = 2, r = 0.2) [1]",
        "Richman and Moorman",
    ]:
        assert expected in report.read_text("utf-8")
