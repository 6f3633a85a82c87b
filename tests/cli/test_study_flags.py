"""The command's flags for artefacts, bands and the report, and how its messages name them."""

import os
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import skentropy as se
from skentropy.cli import main
from skentropy.cli._messages import FLAGS, in_flags
from skentropy.preprocessing import BandPass, DropArtefacts, FilterBank
from skentropy.report import _page
from skentropy.tables import extract_like, load_table

PATTERN = "{group}_{number}.txt"
COMMON = f"extract eeg -o t.csv --pattern {PATTERN} --sampling-rate 200 --window 1s"


@pytest.fixture(autouse=True)
def study(tmp_path, monkeypatch, rng):
    """Simulated controls and patients, each numbered from 1. The patients' files end in padding."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(_page, "draw_rows", lambda *arguments: [])
    Path("eeg").mkdir()
    rows = [(group, f"0{number}") for group in ("control", "patient") for number in range(1, 6)]
    for group, number in rows:
        padding = np.zeros(200) if group == "patient" else rng.normal(size=200)
        np.savetxt(
            f"eeg/{group}_{number}.txt",
            np.r_[rng.normal(size=700), padding[:100], rng.normal(size=200)],
        )
    subjects = pd.DataFrame(rows, columns=["group", "number"])
    subjects.assign(age=rng.integers(30, 70, 10)).to_csv("subjects.csv", index=False)


def extract(measures=None, **options):
    return se.extract_features(
        "eeg", measures, pattern=PATTERN, sampling_rate=200, window="1s", **options
    )


def page():
    return " ".join(re.sub("<[^>]*>", " ", Path("r.html").read_text("utf-8")).split())


def test_dropping_is_the_librarys_and_is_told_by_class(capsys):
    flags = "--drop-artefacts --amplitude 9 --clipped --min-coverage 0.8 --bandpass 1-40 --causal"
    assert main(f"{COMMON} {flags} --r-scale robust --classes group --report r.html".split()) == 0
    expected = extract(
        se.SampEn(r_scale="robust", nan_policy="omit"),
        preprocess=[DropArtefacts(amplitude=9, clipped=True), BandPass(1, 40, causal=True)],
        min_coverage=0.8,
    )
    assert_frame_equal(load_table("t.csv"), expected, check_exact=True)
    assert_frame_equal(extract_like("t.csv", "eeg"), expected, check_exact=True)
    said = capsys.readouterr().err
    assert "group control: dropped 0 of 5,000 values (0.0%)\n" in said
    assert "patient: dropped 500 of 5,000 values (10.0%), and left out 5 of 25 windows" in said
    for words in [
        "control none none patient 500 of 5,000 (10 %) 5 of 25 (20 %)",
        "We dropped flat stretches of 0.25 s or more, samples beyond ±9",
        "filtered forwards only",
        "Windows with data for less than 80 % of their time were left out",
    ]:
        assert words in page()


def test_bands_are_a_key_of_the_table_and_the_report():
    flags = "--drop-artefacts --bands theta=4-8,beta=13-30 --report r.html --classes group"
    assert main(f"{COMMON} {flags}".split()) == 0
    bank = FilterBank({"theta": (4, 8), "beta": (13, 30)})
    assert_frame_equal(load_table("t.csv"), extract(preprocess=[DropArtefacts(), bank]))
    for words in ["in 2 bands", "beta: sampen", "theta (4 to 8 Hz)", "all features and bands"]:
        assert words in page()
    assert "theta: quality_missing" in page()
    assert "beta: quality_missing" not in page()


def test_unequal_windows_are_warned_of_with_a_flag_that_helps(capsys, rng):
    for path in Path("eeg").glob("patient*"):
        np.savetxt(path, rng.normal(size=200))
    line = f"{COMMON} --report r.html --classes group"
    assert main(line.split()) == 0
    assert "Give --equal-windows." in capsys.readouterr().err
    assert main(f"{line} --equal-windows".split()) == 0
    assert "warning" not in capsys.readouterr().err
    first = load_table("t.csv").query("window == 0 and group == 'control'")
    assert f"5, 5 {first['sampen_m2_r0.2'].median():#.3g} (" in page()


@pytest.mark.parametrize("subjects", ["group,number", "group --subjects number"])
def test_subjects_of_several_fields_and_covariates_from_a_file(subjects):
    flags = f"--report r.html --classes group --subjects {subjects} --subject-table subjects.csv"
    assert main(f"{COMMON} {flags} --covariates age --drop-artefacts".split()) == 0
    table = load_table("t.csv").merge(pd.read_csv("subjects.csv", dtype={"number": str}))
    result = se.stats.compare_groups(table, "group", ["group", "number"], covariates="age")
    assert "from 10 subjects" in page()
    assert "adjusted for age" in page()
    assert f"{result['difference_low'].item():#.3g} to" in page()


def test_a_subject_table_may_come_from_a_european_spreadsheet():
    line = f"{COMMON} --report r.html --classes group --covariates age --subject-table"
    subjects = pd.read_csv("subjects.csv", dtype={"number": str}).eval("age = age + 0.5")
    subjects.to_csv("plain.csv", index=False)
    text = subjects.to_csv(index=False, sep=";", decimal=",") + ";;\n;;\n"
    Path("excel.csv").write_text(text, "utf-8-sig")
    pages = []
    for name in ("plain.csv", "excel.csv"):
        assert main([*line.split(), name]) == 0
        pages.append(page())
    assert pages[0] == pages[1]


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--margin 1", "need --drop-artefacts"),
        ("--causal", "needs --bandpass"),
        ("--bands alpha=13-8", "must rise"),
        ("--min-coverage 80", "min_coverage"),
        ("--r-scale sturdy", "r_scale must be"),
        ("--r-scale robust --measure dfa", "there is none"),
        ("--covariates age", "need --report"),
        ("--report r.html --covariates age", "no column 'age'"),
        ("--report r.html --subject-table few.csv", "has no row with the group, number of"),
        ("--report r.html --subject-table twice.csv", "two rows for the same group"),
    ],
)
def test_mistakes_stop_it_before_any_work(flags, words, capsys):
    pd.read_csv("subjects.csv", dtype=str)[1:].to_csv("few.csv", index=False)
    pd.read_csv("subjects.csv")[["group", "age"]].to_csv("twice.csv", index=False)
    assert main(f"{COMMON} {flags}".split()) == 2
    assert words in capsys.readouterr().err
    assert not Path("t.csv").exists()


def test_outputs_may_start_with_a_tilde(monkeypatch):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(Path("eeg").absolute()))
    assert main(["extract", "~/control_01.txt", "-o", "~/t.csv", "--cache", "~/.kept"]) == 0
    assert {"t.csv", "t.csv.json", ".kept"} < {path.name for path in Path("eeg").iterdir()}


def test_saved_settings_are_not_taken_for_a_recording(capsys):
    for _ in range(2):
        assert main(["extract", "eeg", "-o", "eeg/t.csv", "-q"]) == 0
    assert capsys.readouterr().err == ""


def test_the_warning_about_padding_names_the_flags(capsys):
    assert main(COMMON.split()) == 0
    assert re.search(r" --drop-artefacts .* --min-coverage 0\.8", capsys.readouterr().err)


@pytest.mark.skipif(os.name == "nt", reason="Windows has no such permissions")
def test_the_log_is_as_private_as_the_table():
    Path("t.csv").touch(0o600)
    assert main(["extract", "eeg", "-o", "t.csv"]) == 0
    assert Path("t.csv.json").stat().st_mode & 0o777 == 0o600


@pytest.mark.parametrize(
    ("message", "expected"),
    [
        ("Pass truncated=True, or sampling_rate=HZ.", "Pass --truncated, or --sampling-rate HZ."),
        ('use mixed="mean" or decimal=","', 'use --mixed mean or --decimal ","'),
        ("Give sampling_rate=...", "Give --sampling-rate."),
        ("use keep_partial=0.9. Or max_jump=None.", "use --keep-partial 0.9. Or --max-jump none."),
        ('as in normal=["N", "L"].', "as in --normal N,L."),
        ("give limits=(shortest, longest) in", "give --rr-limits shortest-longest in"),
        ('use RRCleaner(action="gap") or Detrend().', "use --clean-rr gap or --detrend linear."),
        ("a window=3.csv: its m=2 (time)", "a window=3.csv: its m=2 (time)"),
    ],
)
def test_an_option_in_a_message_becomes_its_flag(message, expected):
    assert in_flags(message) == expected


def test_every_flag_in_a_message_exists(capsys):
    with pytest.raises(SystemExit):
        main(["extract", "--help"])
    known = set(re.findall(r"--[\w-]+", capsys.readouterr().out))
    assert {flag.split()[0] for flag in FLAGS.values()} <= known
