"""What the report says."""

import html
import re
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from studies import simulate_study

import skentropy as se
from skentropy.exceptions import StudyWarning
from skentropy.measures.table import MEASURES
from skentropy.preprocessing import BandPass, Detrend, ECGToRR, Quantize, Resample, RRCleaner
from skentropy.report import _page, write_report
from skentropy.report._references import papers_of

LOG = {
    "n_recordings": 21,
    "read": [
        {
            "count": 20,
            "first": "rr/a.txt",
            "used": ["RR"],
            "sampling_rates": [None],
            "units": ["ms"],
            "left_out": {"t": "time"},
        }
    ],
    "failed": ["rr/z.txt: it is empty."],
    "warnings": ["3 windows are too short."],
    "n_removed": 50,
    "n_intervals": 4000,
}


def described(item):
    """A measure or step as a table's settings hold it."""
    parameters = {
        name: described(value) if hasattr(value, "get_params") else value
        for name, value in item.get_params(deep=False).items()
    }
    return {"name": type(item).__name__, "parameters": parameters}


@pytest.fixture
def table(rng):
    table = simulate_study(rng, [10, 10], n_features=2)
    return table.assign(f1=table["f1"] + 9 * (table["task"] == "b"))


@pytest.fixture
def read(tmp_path, monkeypatch):
    """The words of a table's report. Drawing takes most of the time, so it is left out."""
    monkeypatch.setattr(_page, "draw_rows", lambda *arguments: [])

    def read(table, *arguments):
        page = write_report(table, tmp_path / "study.html", *arguments).read_text("utf-8")
        return " ".join(html.unescape(re.sub("<[^>]*>", " ", page.partition("<body>")[2])).split())

    return read


@pytest.fixture
def methods(read, table):
    def methods(measures, steps=(), **settings):
        parts = {"measures": [*map(described, measures)], "steps": [*map(described, steps)]}
        table.attrs["settings"] = {"version": "0.3.0", **parts, **settings}
        return read(table, "task", "subject").partition("Features were computed")[2]

    return methods


def test_it_says_what_was_read_and_what_differs(table, read):
    table.attrs["log"] = LOG
    text, row = read(table, "task", "subject"), se.stats.compare_groups(table, "task", "subject")
    auc, low, high, effect, p = row.loc["f0", ["auc", "auc_low", "auc_high", "effect_size", "p"]]
    for expected in [
        f"{len(table)} rows and 2 features from 20 subjects",
        "20 recordings were read, and 1 could not be used",
        "removed 50 of 4,000 intervals",
        "rr/a.txt 20 RR none ms t (time)",
        "Recordings left out rr/z.txt: it is empty. Warnings 3 windows are too short.",
        "1 of 2 features differs between the classes at an adjusted p below 0.05: f1.",
        f"{auc:.2f} ({low:.2f} to {high:.2f}) {effect:.2f} {p:.3f}",
        "does not record how its features were computed",
    ]:
        assert expected in text


def test_quality_that_differs_is_said_in_words(table, read):
    is_b = table["task"] == "b"
    quality = {"L_quality_missing": 0.01 + 0.11 * is_b, "L_quality_clipped": 0.0}
    text = read(table.assign(**quality), "task", "subject")
    assert (
        "The share of missing or removed samples differs between the classes in L. Its median is "
        "1 % for a and 12 % for b. By itself it separates the classes with an AUC of 1.00"
    ) in text
    assert "clipped samples differs" not in text
    assert "of 2 features" in text
    long = pd.concat([table.assign(channel=name, **quality) for name in "AB"], ignore_index=True)
    text = read(long.assign(task=long["task"].map({"a": 1, "b": 2})), "task", "subject")
    assert "2 features in 2 channels" in text
    assert "12 % for class 2" in text
    alike = read(table.assign(quality_step=table["subject"] % 10), "task", "subject")
    assert "None of the measures of quality" in alike
    positions = table.assign(start=0, stop=100, n_missing=5 * is_b)
    assert "median is 0 % for a and 5 % for b" in read(positions, "task", "subject")


def test_without_classes_or_a_test_it_describes(table, read):
    means = table.groupby("subject")["f0"].mean()
    text = read(table, None, "subject")
    assert f"f0 20 {means.min():#.3g} {means.quantile(0.25):#.3g} {means.median():#.3g}" in text
    assert "Mann-Whitney" not in text
    text = read(table[table["subject"] < 11], "task", "subject")
    assert "The classes were not tested. The class 'b' has only one subject" in text
    assert "Mann-Whitney" not in text
    labelled = table.drop(columns="subject").rename(columns={"task": "label"})
    assert "each row counts as one" in (text := read(labelled))
    assert "Mann-Whitney" in text
    assert "Mann-Whitney" not in read(labelled.assign(label=table["f0"]))


def test_the_methods_say_what_was_done(methods):
    measures = [se.SampEn(m=[1, 2], tau=3), se.PermutationEntropy(weights="variance")]
    steps = [BandPass(20, 450, notch=60), Resample(500), Detrend()]
    text = methods(measures, steps, window="0.5 s", step="0.25 s")
    assert text.startswith(
        " with skentropy 0.3.0. Signals were filtered forwards and backwards with a Butterworth "
        "band-pass filter of order 4 from 20 to 450 Hz and a notch filter at 60 Hz. Signals were "
        "resampled to 500 Hz. A linear trend was removed. Recordings were cut into windows of "
        "0.5 s that began every 0.25 s. We computed sample entropy (m = [1, 2], r = 0.2, tau = 3) "
        "[1] and permutation entropy (m = 3, weights = variance) [2, 3]. The tolerance r is in SDs "
        "of each window. Values were averaged within each subject and class. Classes were compared "
        "by the two-sided Mann-Whitney U test"
    )
    cited = re.findall(
        r'([A-Z]\w+)[^".]*(?:\.)?, "', re.sub(r"doi:\S+", "", text.partition("References")[2])
    )
    assert cited == ["Richman", "Bandt", "Fadlallah", "Benjamini", "Newcombe", "DeLong"]


def test_the_methods_follow_variants_and_nested_measures(methods):
    measures = [
        se.FractalDimension("katz"),
        se.MultiscaleEntropy(scales=3, measure=se.DispersionEntropy()),
        se.CosEn(r=0.03, r_scale="absolute"),
        se.Windowed(se.ApEn()),
    ]
    text = methods(measures, [RRCleaner(max_jump=None), Detrend("smoothness")])
    for expected in [
        "or lay outside 0.3 to 2 s. The trend was removed by smoothness priors with λ = 500 [1].",
        "multiscale entropy (scales 1 to 3, coarse-grained) [3] of",
        "[3] of dispersion entropy (m = 2, classes = 6) [4]",
        "The tolerance r is in the signal's own unit.",
        "References Tarvainen",
        "Katz, ",
        "Pincus, ",
    ]:
        assert expected in text
    assert "Higuchi" not in text


def test_the_methods_claim_nothing_that_was_not_done(methods):
    steps = [ECGToRR(None, refine=True), RRCleaner(normal=None), Quantize(0.02, intervals=True)]
    measures = [se.SampEn(resolution="auto"), se.FractalDimension("katz"), se.DFA(sizes="log")]
    text, _, papers = methods(measures, steps, window="300 samples", intervals=True).partition(
        "References"
    )
    for expected in [
        "as found by NeuroKit2 and refined by parabolic interpolation [1].",
        "removed if they lay outside 0.3 to 2 s",
        "Beat times were rounded to multiples of 0.02",
        "windows of 300 intervals",
        "(boxes of 4 to 12 and 13 to 64 samples, eight box sizes per octave,",
        "corrected for the recorder's step",
    ]:
        assert expected in text
    assert not re.search("None|k_max|annotated|Undefined", text)
    assert "2006. doi:10.1002/sim.2324 DeLong" in papers


@pytest.mark.parametrize("bands", ["eeg", "hrv"])
def test_the_methods_give_the_bands_that_were_used(bands, methods, rng):
    text = methods([se.BandPower(bands)]).partition("Welch's method")[2].partition(")")[0]
    edges = np.array(re.findall(r"([\d.]+) to ([\d.]+)", text), float).tolist()
    x = rng.uniform(0.7, 0.9, 400)
    timing = {"intervals": True} if bands == "hrv" else {"sampling_rate": 100}
    expected = se.band_power(x, bands, **timing)
    np.testing.assert_allclose(se.band_power(x, edges, **timing), expected)


def test_undefined_values_and_shared_subjects_are_on_the_page(table, read):
    table.loc[:2, "f0"] = np.nan
    with pytest.warns(UserWarning, match="Several rows have the same subject") as caught:
        text = read(table.assign(quality_step=table["f1"]), "task")
    assert len(caught) == 1
    assert "Several rows have the same subject" in text
    assert "Undefined values (3 in all) were left out." in text


def test_every_measure_is_named_and_cited(methods):
    text = methods([measure.transformer() for measure in MEASURES.values()])
    names = re.sub(r" \([^()]*\)| \[[^][]*\]", "", text.split("We computed ")[1].split(". The")[0])
    assert not re.search(r"\ben\b|\b[b-z]\b|, ,", names.replace("'s", "")), names
    for measure in MEASURES.values():
        papers = papers_of(measure.function)
        assert bool(papers) == ("References\n" in measure.function.__doc__)
        assert not papers or any(paper in text for paper in papers)


def test_a_measure_whose_columns_were_dropped_is_not_claimed(table, read):
    measures = [
        described(se.ApEn()) | {"features": ["f0"]},
        described(se.DFA()) | {"features": ["f1"]},
    ]
    table.attrs["settings"] = {"measures": measures}
    text = read(table.drop(columns="f1").rename(columns={"f0": "L_f0"}), "task", "subject")
    assert "approximate entropy" in text
    assert "fluctuation" not in text


@pytest.fixture
def extract(rng):
    def extract(group, n=4, measures=None, high=450, **options):
        keys = pd.MultiIndex.from_product([[group], range(n)], names=["group", "number"])
        signals = pd.Series(list(rng.normal(size=(n, 900))), keys)
        options = {"sampling_rate": 1000, "window": 300, "preprocess": BandPass(20, high)} | options
        return se.extract_features(signals, measures, **options)

    return extract


def test_the_methods_are_those_of_the_rows_in_hand(extract, read):
    table = pd.concat([extract("a"), extract("b", high=100)], ignore_index=True)
    with pytest.warns(StudyWarning, match="different settings"):
        text = read(table, "group", ["group", "number"])
    assert re.search(
        "For 12 rows of the class a: .*450 Hz.* For 12 rows of the class b: .*100 Hz", text
    )
    text = read(table[14:], None, ["group", "number"])
    assert ("100 Hz" in text, "450" in text) == (True, False)
    assert "After extraction, 2 of 12 rows were left out." in text
    assert "were changed" not in text
    assert "were changed" in read(table[:12].assign(**{"sampen_m2_r0.2": np.arange(12) / 7}))


def test_runs_with_the_same_settings_are_described_once(extract, read):
    text = read(pd.concat([extract("a"), extract("b", 5)]), "group", ["group", "number"])
    assert "9 recordings were read" in text
    assert text.count("Signals were filtered") == 1


def test_standardising_is_among_the_methods(extract, read):
    text = read(se.stats.standardize_by_subject(extract("a"), "number"), None, "number")
    assert re.search("450 Hz.*standardised by the mean and SD of all the subject's rows", text)


def test_recordings_that_were_taken_out_are_named(rng, read):
    table = se.extract_features(
        dict(zip("abc", rng.normal(size=(3, 600)), strict=True)), window=300
    )
    assert "2 of 6 rows were left out, with all of 1 recording: b." in read(
        table.query("recording != 'b'")
    )


def test_the_statistics_have_n_and_quartiles(table, read):
    means = table.groupby(["task", "subject"])["f0"].mean()
    cells = [
        "{:#.3g} ({:#.3g} to {:#.3g})".format(*means[name].quantile([0.5, 0.25, 0.75]))
        for name in "ab"
    ]
    assert f"f0 10, 10 {' '.join(cells)}" in read(table, "task", "subject")


@pytest.mark.parametrize(
    ("n", "words"),
    [(3, "With 3 and 3 subjects, the test cannot"), (8, "only a very large"), (20, None)],
)
def test_no_difference_among_few_subjects_is_no_finding(n, words, read):
    table = pd.DataFrame({"f": np.arange(2 * n) / 7, "task": ["a", "b"] * n})
    text = read(table, "task", np.arange(2 * n))
    assert "0 of 1 feature differ" in text
    assert words in text if words else "are alike" not in text


def test_each_kind_of_tolerance_is_stated(methods):
    text = methods([se.RangeEntropy(), se.SampEn(r_scale="robust"), se.BandPower({"mu": (8, 12)})])
    assert "r is in robust SDs of each signal" in text
    assert "In range entropy, r has no unit." in text
    assert "mu 8 to 12 Hz" in text


def test_features_have_the_units_of_their_channels(rng, read):
    samples = tuple(rng.normal(size=(2, 600)))
    recording = se.Recording(samples, ("EMG", "force"), (100, 100), units=("mV", "N"))
    measures = [se.SampEn(), se.TimeDomain(), se.BandPower({"slow": (1, 5)})]
    text = read(se.extract_features(recording, measures))
    for words in [
        "EMG: rms (mV)",
        "force: rms (N)",
        "EMG: power_slow (mV²)",
        "EMG: sampen_m2_r0.2 1",
    ]:
        assert words in text
    assert "force_rms (N)" in read(se.extract_features(recording, measures, layout="wide"))


def test_a_failure_leaves_the_earlier_report(table, tmp_path):
    path = tmp_path / "study.html"
    path.write_text("earlier")
    with pytest.raises(ValueError, match="'tsak' is not a column"):
        write_report(table, path, "tsak")
    assert path.read_text() == "earlier"
    with pytest.raises(FileNotFoundError, match="there is no folder"):
        write_report(table, tmp_path / "nowhere" / "study.html")


def test_the_page_has_figures_and_leaves_none_open(table, tmp_path):
    import matplotlib.pyplot as plt

    before = plt.get_fignums()
    page = write_report(table, tmp_path / "study.html", "task", "subject").read_text("utf-8")
    assert {"f0", "f1", "a", "n = 10"} <= set(re.findall(">([^<>]+)</text>", page))
    assert plt.get_fignums() == before
    assert "http" not in page.replace("http-equiv", "")


@pytest.mark.slow
def test_a_thousand_features_of_many_subjects_stay_small(rng, tmp_path):
    table = pd.DataFrame(rng.normal(size=(400, 1000))).add_prefix("channel_sampen_m2_r0.")
    path = write_report(table, tmp_path / "study.html", np.arange(400) % 2)
    page = path.read_text("utf-8")
    assert path.stat().st_size < 5e6
    assert page.count("<td>channel_sampen") == 1000
    assert "the 24 with the smallest p, of 1,000" in page


@pytest.mark.slow
def test_importing_it_needs_neither_matplotlib_nor_jinja():
    code = "import sys, skentropy.report; assert not {'matplotlib', 'jinja2'} & {*sys.modules}"
    subprocess.run([sys.executable, "-c", code], check=True)
