"""The command, on simulated files."""

import inspect
import io
import os
import signal
import subprocess
import sys
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from all_measures import FUNCTIONS
from numpy.testing import assert_allclose, assert_array_equal
from signals import autoregressive

import skentropy as se
from skentropy.cli import main
from skentropy.cli._measures import parse_value
from skentropy.cli._messages import FLAGS
from skentropy.extract import cache, extract_features
from skentropy.extract import run as extraction
from skentropy.measures.table import MEASURES
from skentropy.preprocessing import BandPass, Detrend, Resample, clean_rr
from skentropy.tables.writing import as_text


@pytest.fixture(autouse=True)
def signals(tmp_path, monkeypatch, rng):
    """Three files of two channels at 100 Hz, in the working folder."""
    monkeypatch.chdir(tmp_path)
    Path("emg").mkdir()
    X = autoregressive(rng, 3, 2, 600)
    for name, x in zip("abc", X, strict=True):
        table = pd.DataFrame({"time (s)": np.arange(600) / 100, "EMG": x[0], "MMG": x[1]})
        table.to_csv(f"emg/{name}.csv", index=False)
    return X


@pytest.fixture
def run(capsys):
    def run(line, status=0):
        try:
            found = main(line.split() if isinstance(line, str) else line)
        except SystemExit as stop:
            found = stop.code
        out, run.messages = capsys.readouterr()
        assert found == status, run.messages
        return read(io.StringIO(out)) if out.startswith("file,") else out

    return run


@pytest.fixture
def files_measured(monkeypatch):
    names, prepare = [], extraction.prepare

    def spy(path, *arguments, **named):
        names.append(path.name)
        return prepare(path, *arguments, **named)

    monkeypatch.setattr(extraction, "prepare", spy)
    return names


def read(source):
    return pd.read_csv(source, float_precision="round_trip")


def test_default_is_sampen_of_each_whole_signal(run, signals):
    table = run("extract emg")
    assert_array_equal(table["sampen_m2_r0.2"], se.sample_entropy(signals).ravel())
    assert table.iloc[1, :-1].tolist() == [str(Path("emg/a.csv")), "MMG", 0, 0, 600, 0, 6, 0]
    assert "used EMG, MMG; left out time (s) (time)" in run.messages


def test_windows_and_measures_give_the_librarys_numbers(run, signals):
    table = run(
        "extract emg/b.csv --channel mmg --window 2s --step 150 --measure sampen:m=1..2:r=0.3,0.4 "
        "--measure FuzzyEntropy:n=3 --measure fuzzyen:tau=2:r_scale=train"
    )
    x = signals[1, 1]
    expected = se.entropy_over_time(x, se.NCMSampEn([1, 2], [0.3, 0.4]), 200, 150)
    pd.testing.assert_frame_equal(table[expected.columns], expected, check_exact=True)
    assert table["start_s"].tolist() == [0, 1.5, 3]
    assert table["fuzzyen_m2_r0.2"][1] == se.fuzzy_entropy(x[150:350], n=3)
    trained = se.fuzzy_entropy(x[150:350] / x.std(), tau=2, r_scale="absolute")
    assert_allclose(table["fuzzyen_m2_r0.2_2"][1], trained)


def test_every_measure_is_offered_and_gives_the_librarys_numbers(run, signals):
    assert {entry.transformer for entry in MEASURES.values()} == set(FUNCTIONS)
    X = signals[:1] + 50
    np.save("x.npy", X[0].T)
    for name, (measure, _) in MEASURES.items():
        seed = {"random_state": 1} if name == "parametric" else {}
        table = run(f"extract x.npy --measure {name}{':random_state=1' * len(seed)}")
        assert_array_equal(
            table.iloc[:, 8:].to_numpy().ravel(), measure(**seed).fit_transform(X)[0]
        )
        assert measure.__name__ in run("extract --help")


@pytest.mark.parametrize(
    ("text", "measure"),
    [
        ("dfa:boxes=4-12,13+30", se.DFA([(4, 12), (13, 30)])),
        ("dfa:boxes=4,16", se.DFA((4, 16))),
        ("specen:band=0.5-4,8-13", se.SpectralEntropy(band=[(0.5, 4), (8, 13)], sampling_rate=100)),
        (
            "mse:measure.m=4:measure=permen:scales=2",
            se.MultiscaleEntropy(measure=se.PermutationEntropy(m=4), scales=2),
        ),
    ],
)
def test_parameters_that_are_spans_or_measures(text, measure, run, signals):
    table = run(f"extract emg --layout wide --measure {text}")
    assert_array_equal(table.iloc[:, 7:], measure.fit_transform(signals))


def test_the_options_are_those_of_extract_features(run):
    table = run(
        "extract emg/*.csv --pattern {folder}/{name}.csv --layout wide --window 2s --pool-sd "
        "--detrend linear --bandpass 2-20 --notch 10 --resample 50"
    )
    assert "SD over all files: EMG " in run.messages
    expected = extract_features(
        "emg",
        pattern="{folder}/{name}.csv",
        layout="wide",
        window="2s",
        pool_sd=True,
        preprocess=[Detrend(), BandPass(2, 20, notch=10), Resample(50)],
    )
    pd.testing.assert_frame_equal(table, expected, check_exact=True)


def test_labels_and_fields_stay_text(run, rng):
    import wfdb

    beats = np.cumsum(rng.integers(90, 110, 241))
    Path("007.hea").write_text("007 0 128\n")
    wfdb.wrann("007", "qrs", beats, ["N"] * 241)
    wfdb.wrann("007", "atr", beats[[0, 110]], ["+", "+"], aux_note=["(N", "(=A1"])
    line = "extract 007.hea --labels annotations --pattern {record}.hea --window 80"
    table = run(f"{line} --measure cosen")
    assert table[["record", "label"]].to_numpy().tolist() == [["'007", "N"], ["'007", "'=A1"]]
    assert "1 of 3 windows" in run.messages
    assert "use --mixed majority" in run.messages
    run(f"{line} --mixed majority -o out.parquet")
    assert pd.read_parquet("out.parquet")["label"].tolist() == ["N", "=A1", "=A1"]


def test_every_reading_option_has_a_flag(run, rng):
    assert set([*inspect.signature(se.io.read_recording).parameters][1:]) < {*FLAGS}
    rr = rng.integers(780, 820, 300)
    np.savetxt("beats.txt", np.append(0, rr.cumsum()))
    assert run("extract beats.txt --beat-times")["sampen_m2_r0.2"][0] == se.sample_entropy(rr)


def test_a_trained_sd_without_windows_is_pointed_out(run):
    run("extract emg --measure sampen:r_scale=train")
    assert run.messages.count("use --pool-sd") == 1
    run("extract emg --measure sampen:r_scale=train --window 300")
    assert "warning" not in run.messages


def test_messages_do_not_grow_with_the_files(run):
    Path("emg/photo.jpg").write_bytes(b"x")
    run("extract emg --window 300 --measure sampen:r=0.001")
    used, passed_over, undefined = run.messages.splitlines()
    assert "used EMG, MMG" in used
    assert "Passed over 1 file of no known format: 1 .jpg" in passed_over
    assert "12 of 12 windows in 3 of 3 files (first: " in undefined
    assert undefined.endswith("For details, use --verbose.")


def test_standard_output_is_utf8_whatever_its_code_page(monkeypatch):
    Path("emg/a.csv").rename("Żurek_被験者.csv")
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), "cp1252", newline="\r\n"))
    assert main(["extract", "*.csv", "-q"]) == 0
    assert read(io.BytesIO(sys.stdout.buffer.getvalue()))["file"][0] == "Żurek_被験者.csv"


def test_pairs_of_channels_get_rows_of_their_own(run, signals):
    table = run("extract emg/a.csv --measure xsampen:pairs=mmg+emg --measure apen")
    assert table["channel"].tolist() == ["EMG", "MMG", "MMG+EMG"]
    assert_array_equal(
        table["xsampen_m2_r0.2"], [np.nan, np.nan, se.cross_sample_entropy(*signals[0])]
    )


@pytest.mark.parametrize("action", ["drop", "gap"])
def test_cleaned_intervals_keep_the_files_positions(action, run, rng):
    rr = 800 + 10 * autoregressive(rng, 700)
    rr[[5, 400]] = 1700
    np.savetxt("rr.txt", rr)
    table = run(f"extract rr.txt --clean-rr {action} --window 300")
    assert "cleaning removed 2" in run.messages
    cleaned = clean_rr(rr, action=action).intervals[:600].reshape(2, 300)
    assert_array_equal(table["sampen_m2_r0.2"], se.sample_entropy(cleaned, nan_policy="omit"))
    assert table["stop"].tolist() == ([301, 602] if action == "drop" else [300, 600])
    assert table["n_missing"].tolist() == [1, 1]
    assert_allclose(table["stop_s"], rr.cumsum()[table["stop"] - 1] / 1000)


def test_intervals_in_windows_of_time(run, rng):
    rr = 0.8 + autoregressive(rng, 1000) / 100
    np.savetxt("rr.txt", rr)
    run("extract rr.txt --window 5min", 1)
    assert "--sampling-rate, or --rr" in run.messages
    table = run("extract rr.txt --window 5min --rr")
    begins = rr.cumsum() - rr
    assert_array_equal(
        table["sampen_m2_r0.2"], [se.sample_entropy(rr[begins // 300 == k]) for k in (0, 1)]
    )


def test_formats_and_workers_agree(run):
    expected = run("extract emg --window 200")
    run("extract emg --window 200 -o out.PARQUET")
    run("extract emg --window 200 -o out.csv --jobs 2")
    pd.testing.assert_frame_equal(pd.read_parquet("out.PARQUET"), expected, check_exact=True)
    pd.testing.assert_frame_equal(read("out.csv"), expected, check_exact=True)
    assert sorted(path.name for path in Path().iterdir()) == [
        "emg",
        "out.PARQUET",
        "out.csv",
        "out.csv.json",
    ]


def test_bad_files_are_named_and_the_others_done(run):
    Path("emg/b.csv").write_bytes(b"")
    Path("emg/d.txt").write_text("1\n2\n\n3\n4\n")
    Path("emg/e.txt").write_text("1.5\n0.5\n2.5\n")
    table = run("extract emg emg/b.csv missing.csv --window 300", 1)
    assert len(table) == 8
    for words in ["b.csv: the file is empty", "--blank-lines ", "missing.csv: No such", "3 of 6"]:
        assert words in run.messages
    assert "e.txt: column0: shorter than one window" in run.messages


def test_compile_says_where_the_kernels_are_kept(monkeypatch, capsys):
    # The slow tests of the kernels compile them all.
    monkeypatch.setattr("skentropy.cli._compile.compile_kernels", lambda verbose: Path("kept"))
    assert main(["compile"]) == 0
    assert "kept in kept" in capsys.readouterr().err


def test_a_report_beside_the_table(run):
    run(
        "extract emg -o out.csv --pattern {who}.csv --window 300 --quality "
        "--report study.html --subjects who"
    )
    page = Path("study.html").read_text("utf-8")
    assert "sampen_m2_r0.2" in page
    assert "3 subjects" in page
    assert "quality_clipped" in read("out.csv")
    for flags, words in [
        ("--report study.html --classes task", "no column 'task'"),
        ("--report study.pdf", "must end in .html"),
        ("--subjects who", "need --report"),
    ]:
        run(f"extract emg {flags}", 2)
        assert words in run.messages


def test_a_coarser_recorder_and_its_correction(run):
    table = run("extract emg/a.csv --channel EMG --quantize 1/2 --measure sampen:resolution=auto")
    x = se.preprocessing.quantize(read("emg/a.csv")["EMG"].to_numpy(), 0.5)
    assert_allclose(table.iloc[:, -1], se.sample_entropy(x, resolution=0.5))
    run("surface emg/a.csv --channel EMG -o a.png --m 1..2 --quantize 1/2 --resolution auto")


def test_warnings_name_the_file_and_channel(run):
    run("extract emg/a.csv --window 20 --measure sampen:r=0.001 -q --verbose")
    assert "a.csv: MMG: Entropy is undefined. 30 of 30 windows" in run.messages
    assert "used" not in run.messages
    run("extract emg/a.csv --window 20 --measure sampen:r=0.001:undefined=raise", 1)
    assert "window 0 of EMG has no matching templates" in run.messages


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--measure entropy", "Choose from sampen"),
        ("--measure sampen:k=2", "with a name from"),
        ("--measure sampen:m=0", "m must be"),
        ("--measure sampen:r=0.1..0.5", "needs a step"),
        ("--measure sampen:tau=x", "tau must be"),
        ("--m 3 --r=0.15", "--measure sampen:m=3:r=0.15"),
        ("--scales 5", "--measure mse:scales=5"),
        ("--measure sampen:m=2,3,r=0.15", "--measure sampen:m=2,3:r=0.15,"),
        ("--measure sampen,apen", "--measure sampen --measure apen"),
        ("--measure sampen:m=1-3", "A range is written 1..5"),
        ("--bandpass 450-20", "low must be below high"),
        ("--pattern {a}_{b}.csv", "no file fits"),
        ("--window 1.5", "is no length"),
        ("--step 10", "--step needs --window"),
        ("--decimal ;", "decimal must be"),
        ("--jobs 0", "--jobs must be"),
        ("-o out.xlsx", ".csv or .parquet"),
        ("-o nowhere/out.csv", "does not exist"),
        ("-o emg/../emg/a.csv", "one of the inputs"),
    ],
)
def test_mistakes_stop_it_before_any_work(options, message, run, files_measured):
    before = Path("emg/a.csv").read_bytes()
    run(f"extract emg {options}", 2)
    assert message in run.messages
    assert not files_measured
    assert Path("emg/a.csv").read_bytes() == before


@pytest.mark.parametrize("output", ["emg/wide.csv", "emg/wide.parquet"])
def test_an_earlier_wide_table_is_no_input(output, run):
    for _ in range(2):
        run(f"extract emg --layout wide --pattern {{name}}.csv -o {output}")
    assert len(run("extract emg")) == 6
    assert len(run(f"extract emg/a.csv {output}")) == 2
    assert "which is a table of features" in run.messages


def test_an_earlier_table_is_no_input_and_survives_a_failed_run(run):
    run("extract emg -o emg/features.csv")
    first = Path("emg/features.csv").read_bytes()
    run("extract emg -o emg/features.csv")
    run("extract emg -o emg/features.csv --channel ecg", 1)
    assert Path("emg/features.csv").read_bytes() == first


def test_an_interrupted_run_goes_on_where_it_stopped(run, files_measured, monkeypatch):
    Path("out.csv").write_text("earlier")
    spy = extraction.prepare

    def interrupt_at_c(path, *arguments, **named):
        if path.name == "c.csv":
            raise KeyboardInterrupt
        return spy(path, *arguments, **named)

    monkeypatch.setattr(extraction, "prepare", interrupt_at_c)
    run("extract emg -o out.csv", 130)
    assert Path("out.csv").read_text() == "earlier"
    monkeypatch.setattr(extraction, "prepare", spy)
    run("extract emg -o out.csv")
    assert files_measured == ["a.csv", "b.csv", "c.csv"]
    pd.testing.assert_frame_equal(read("out.csv"), run("extract emg"))


def test_the_cache_is_keyed_by_content_parameters_and_version(run, files_measured, monkeypatch):
    def n_measured(options=""):
        files_measured.clear()
        run(f"extract emg --cache kept {options}")
        return len(files_measured)

    assert n_measured() == 3
    Path("emg/a.csv").rename("emg/z.csv")
    assert n_measured() == 0
    with Path("emg/b.csv").open("a") as file:
        file.write("6.0,1.5,2.5\n")
    assert n_measured() == 1
    assert n_measured("--measure sampen:tau=2") == n_measured("--window 300") == 3
    monkeypatch.setattr(cache, "__version__", "next")
    assert n_measured() == 3


def test_the_cache_sees_a_records_signal_file_change(run, signals):
    import wfdb

    def entropy_of(x):
        wfdb.wrsamp("rec", 100, ["mV"], ["EMG"], p_signal=x[:, None], fmt=["16"])
        Path("rec.hea").write_text("rec 1 100 600\nrec.dat 16\n")
        return run("extract rec.hea --cache kept")["sampen_m2_r0.2"][0]

    assert_allclose([*map(entropy_of, signals[0])], se.sample_entropy(signals[0]), atol=0.01)


def test_memory_does_not_grow_with_the_files(run, rng):
    def peak(n_files):
        for number in range(n_files):
            np.save(f"emg/{number}.npy", rng.normal(size=40_000))
        tracemalloc.start()
        run("extract emg -o out.csv --window 200 --measure apen:r=0.1..0.4..0.1 -q")
        highest = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return highest

    peak(1)
    assert peak(3) * 1.2 > peak(24)


@pytest.mark.parametrize(
    "name", ["=1+1", "+5V", "-x", "@a", "007", "1e5", "3-4", "MAR1", "1 pm", "TRUE", "'a"]
)
def test_names_that_a_spreadsheet_would_convert_get_an_apostrophe(name):
    assert as_text(name) == f"'{name}"


def test_names_in_the_table(run, rng):
    assert [*map(as_text, ["EMG 1", "10_1_2.txt", "Fp1-F7", "T3", "E1"])] == [
        "EMG 1",
        "10_1_2.txt",
        "Fp1-F7",
        "T3",
        "E1",
    ]
    pd.DataFrame({"=cmd()": rng.normal(size=200), "a;=1": rng.normal(size=200)}).to_csv(
        "=x.csv", index=False
    )
    run("extract =x.csv -o out.csv --delimiter ,")
    assert [line.split(",")[:2] for line in Path("out.csv").read_text().splitlines()[1:]] == [
        ['"\'=x.csv"', '"\'=cmd()"'],
        ['"\'=x.csv"', '"a;=1"'],
    ]
    run("extract =x.csv -o out.csv --delimiter , --layout wide")
    assert list(read("out.csv"))[-2:] == ["'=cmd()_sampen_m2_r0.2", "a;=1_sampen_m2_r0.2"]
    run("extract =x.csv -o out.parquet --delimiter ,")
    assert pd.read_parquet("out.parquet")["channel"].tolist() == ["=cmd()", "a;=1"]


def test_values():
    assert parse_value("0.1..0.3..0.1,1") == [0.1, 0.2, 0.3, 1]
    assert [*map(parse_value, ["1/128", "None", "true", "5,", "aic"])] == [
        1 / 128,
        None,
        True,
        [5],
        "aic",
    ]


@pytest.mark.parametrize("kind", ["heatmap", "3d"])
def test_surface(kind, run):
    from matplotlib.image import imread

    run("surface emg/a.* -o s.png", 2)
    assert "Choose one with --channel" in run.messages
    run(f"surface emg/a.csv -o s.png --channel EMG --m 1..4 --self-matches --kind {kind}")
    assert len(np.unique(imread("s.png")[..., 0])) > 100


def test_a_missing_extra_comes_with_its_install_line(run, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    run("extract emg --scheduler tcp://127.0.0.1:1", 2)
    assert 'pip install ".[dask]"' in run.messages


@pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")
def test_on_a_terminal_there_is_a_bar_and_ctrl_c_stops_a_long_signal(rng):
    import pty
    import select
    import termios

    np.save("emg/long.npy", rng.normal(size=3_000_000))  # hours of work
    screen, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (24, 100))
    command = [sys.executable, "-m", "skentropy", "extract", "emg", "-o", "out.csv"]
    process = subprocess.Popen(
        [*command, "--measure", "fuzzyen", "--measure", "sampen:r=0.1..1..0.1"],
        stderr=terminal,
        env=os.environ | {"TQDM_MININTERVAL": "0"},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    )
    os.close(terminal)
    try:
        shown = b""
        while b"75%" not in shown:
            assert select.select([screen], [], [], 300)[0], shown
            shown += os.read(screen, 1000)
        process.send_signal(signal.SIGINT)
        assert process.wait(timeout=120) == 130
    finally:
        process.kill()
        os.close(screen)
    assert not Path("out.csv").exists()


def test_version(run):
    assert run("--version") == f"skentropy {se.__version__}\n"


def test_real_exports(run, real_data):
    table = run(["extract", str(real_data / "exports"), "-q"])
    assert table["file"].nunique() == 10
    intervals = table[table["file"].str.contains("rr_")]
    assert intervals["stop"].tolist() == [423] * 4
    assert_allclose(intervals["sampen_m2_r0.2"], 0.7370, atol=5e-5)


def test_a_file_that_implies_rr_is_detrended_in_time(run, rng):
    rr = 800 + autoregressive(rng, 600).cumsum()
    pd.DataFrame({"RR": rr}).to_csv("rr.csv", index=False)
    table = run("extract rr.csv --detrend smoothness")
    in_time = se.preprocessing.detrend(rr, "smoothness", intervals=True)
    assert_allclose(table["sampen_m2_r0.2"], se.sample_entropy(in_time))
