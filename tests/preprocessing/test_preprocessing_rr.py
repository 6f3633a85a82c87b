import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import skentropy as se
from skentropy.preprocessing import RRCleaner, clean_rr

NAN = np.nan
ignoring_removals = pytest.mark.filterwarnings("ignore:.*lost many intervals")
without_warning = pytest.mark.filterwarnings("error::UserWarning")


def test_each_interval_counts_under_the_first_rule_that_removes_it():
    rr = [0.8, 0.1, 1.1, 0.8, NAN, 0.81, 2.5, 0.79, 1.2, 0.8, 0.8]
    labels = list("NNVNNNNNNNNN")
    result = clean_rr(rr, labels, action="gap")
    assert_array_equal(result.intervals, [0.8, NAN, NAN, 0.8, NAN, 0.81, NAN, 0.79, NAN, 0.8, 0.8])
    assert result[1:] == (5, 1, 2, 1, 1)
    assert_array_equal(clean_rr(rr, labels).intervals, [0.8, 0.8, 0.81, 0.79, 0.8, 0.8])


def test_rules_switch_off():
    rr = np.array([0.8, 0.8, 2.5, 0.8, 1.2, 0.8, 0.8])
    assert clean_rr(rr, limits=None)[1:] == (2, 0, 0, 0, 2)
    assert clean_rr(rr, max_jump=None)[1:] == (1, 0, 0, 1, 0)
    untouched = clean_rr(rr, limits=None, max_jump=None).intervals
    assert_array_equal(untouched, rr)
    assert not np.shares_memory(untouched, rr)


@pytest.mark.parametrize(
    ("labels", "normal"),
    [
        (list("NNVNN"), "N"),
        (list("NVNN"), "N"),
        ([True, True, False, True, True], "N"),
        (pd.Series(list("NLVLN"), index=range(5, 10)), ["N", "L"]),
        ([1, 1, 5, 1, 1], 1),
    ],
)
def test_an_abnormal_beat_takes_both_its_intervals(labels, normal):
    result = clean_rr([0.80, 0.81, 0.82, 0.83], labels, normal=normal)
    assert_array_equal(result.intervals, [0.80, 0.83])


def test_jumps_agree_with_a_plain_loop(rng):
    rr = rng.normal(0.8, 0.1, 300) + np.linspace(0, 0.6, 300)
    medians = np.array([np.median(rr[max(0, i - 3) : i + 4]) for i in range(rr.size)])
    expected = rr[np.abs(rr - medians) <= 0.15 * medians]
    assert 0 < expected.size < rr.size
    assert_array_equal(clean_rr(rr, max_jump=0.15, window=7).intervals, expected)


@ignoring_removals
def test_units_give_the_same_decisions_and_are_kept(rng):
    milliseconds = rng.choice([200, 300, 600, 750, 750, 750, 900, 2000], 500).astype(np.uint16)
    in_ms, in_s = clean_rr(milliseconds), clean_rr(milliseconds / 1000)
    assert in_ms[1:] == in_s[1:]
    assert_array_equal(in_ms.intervals / 1000, in_s.intervals)
    assert clean_rr([750, 750, 900, 750, 600, 750, 750]).n_removed == 0  # exactly 20 %


def test_a_stated_unit_admits_other_species():
    assert clean_rr([100, 101, 400, 99], unit="ms", limits=(0.05, 0.2)).n_removed == 1


def test_masked_empty_and_all_missing():
    masked = np.ma.array([0.8, np.inf, 0.8], mask=[False, True, False])
    assert clean_rr(masked).n_missing == 1
    assert clean_rr([]).intervals.shape == (0,)
    assert clean_rr([NAN, NAN])[1:] == (2, 2, 0, 0, 0)


def test_losing_everything_is_reported():
    with pytest.warns(UserWarning, match="Every interval was removed"):
        clean_rr([800, 810], unit="s")
    with pytest.warns(UserWarning, match=r"1 recording\(s\) \(row 1\)"):
        cleaned = RRCleaner(unit="s").transform([[0.8, 0.8], [800, 810]])
    assert [len(rr) for rr in cleaned] == [2, 0]


@pytest.mark.parametrize(
    ("rr", "labels", "message"),
    [
        ([0.8, 0.8, 0.5] * 20, None, r"jumps.* 20 of 60 \(33 %\).*max_jump=None"),
        ([0.31, 0.31, 0.29] * 20, None, r"the limits.* 20 of 60 .*limits=\(shortest"),
        ([0.8] * 60, [*"N" * 20, *"L" * 40], r"beat labels.* 40 of 60 .*normal="),
    ],
)
def test_losing_many_intervals_names_the_rule_and_the_remedy(rr, labels, message):
    with pytest.warns(UserWarning, match=message):
        clean_rr(rr, labels)
    recording = se.Recording((np.array(rr),), ("RR",), (None,), beat_labels=labels)
    with pytest.warns(UserWarning, match=f"^The signal has lost .*{message}"):
        RRCleaner(action="gap").transform([recording])


def test_one_warning_counts_the_rows_that_lost_many(rng):
    rows = [np.full(300, 0.8), *rng.uniform(0.35, 1.6, (2, 300)), [0.31, 0.29] * 20]
    with pytest.warns(UserWarning, match=r"row 3\).*limits.*2 of 4 rows \(first: row 1") as caught:
        RRCleaner().fit_transform(rows)
    assert len(caught) == 1


def test_a_study_names_the_recording_that_lost_many_and_no_row(rng):
    study = {"calm": rng.normal(0.8, 0.02, 300), "irregular": rng.uniform(0.35, 1.6, 300)}
    with pytest.warns(UserWarning, match="irregular: The signal has lost many") as caught:
        se.extract_features(study, np.mean, preprocess=RRCleaner(), min_coverage=0)
    assert "row" not in str(caught[0].message)


@without_warning
def test_gaps_ectopic_beats_and_short_series_raise_no_warning():
    assert clean_rr([0.8] * 10 + [NAN] * 90).n_missing == 90
    assert clean_rr([0.8] * 100, [*"NNNNV" * 20]).n_by_label == 39
    assert clean_rr([0.8, 0.8, 0.5, 1.1, 0.8]).n_by_jump == 2


@without_warning
@pytest.mark.parametrize("name", ["nsr2db/nsr024.ecg", "chf2db/chf207.ecg", "chf2db/chf214.ecg"])
def test_the_holter_records_that_lose_most_raise_no_warning(real_data, name):
    recording = se.io.read_recording(real_data / "physionet" / name)
    (rr,) = recording.signals
    assert clean_rr(rr).n_removed > 0.05 * len(rr)
    assert len(RRCleaner().transform([recording])[0].signals[0]) < 0.85 * len(rr)


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"rr": [102, 104, 99]}, ValueError, "neither seconds nor milliseconds"),
        ({"rr": [0.8, np.inf]}, ValueError, "infinity"),
        ({"rr": ["0.8"]}, TypeError, "not numbers"),
        ({"rr": [[0.8, 0.8]]}, ValueError, "one signal"),
        ({"labels": ["N"]}, ValueError, "one label for each beat"),
        ({"limits": (300, 2000)}, ValueError, "always in seconds"),
        ({"limits": (2, 0.3)}, ValueError, "shortest < longest"),
        ({"limits": 2}, TypeError, "limits"),
        ({"max_jump": 0}, ValueError, "max_jump"),
        ({"window": 4}, ValueError, "odd"),
        ({"action": "fill"}, ValueError, "'drop', 'gap'"),
        ({"unit": "min"}, ValueError, "unit"),
    ],
)
def test_bad_input(arguments, error, message):
    with pytest.raises(error, match=message):
        clean_rr(**{"rr": [0.8, 0.8, 0.8], **arguments})


@ignoring_removals
def test_cleaner_passes_every_option_on(rng):
    recordings = [rng.normal(800, 120, size) for size in (50, 80)]
    options = {"limits": (0.6, 1.0), "max_jump": 0.1, "window": 5, "action": "gap"}
    for cleaned, rr in zip(RRCleaner(**options).transform(recordings), recordings, strict=True):
        assert_array_equal(cleaned, clean_rr(rr, **options).intervals)


def test_cleaner_names_the_bad_row():
    with pytest.raises(ValueError, match=r"Row 1 of X.*neither seconds"):
        RRCleaner().transform([[0.8, 0.8], [70, 72]])
