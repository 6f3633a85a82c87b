"""
Heart failure: which findings survive?
======================================

Is the heart's sample entropy lower in congestive heart failure, or higher? This compares 29
patients with 72 healthy subjects under four reasonable analyses, and then adjusts for age. The
first run downloads 24 MB. :doc:`/classification` discusses the results.

.. figure:: /figures/healthy_vs_chf_analyses.png

   Data: PhysioNet's nsr2db, nsrdb and chf2db (Goldberger et al., 2000).
"""

import argparse
import warnings

import pandas as pd

import skentropy as se
from skentropy.exceptions import ArtefactWarning, ResolutionWarning, UndefinedEntropyWarning
from skentropy.preprocessing import RRCleaner

parser = argparse.ArgumentParser(description="Heart failure under several analyses.")
parser.add_argument("--source", help="your own copy of the databases")
parser.add_argument("--records", nargs="+", help="only these; by default all 101")
parser.add_argument("--figure", default="healthy_vs_chf_analyses.png")
options = parser.parse_args()

# What artefacts and a coarse clock do to the usual SampEn is what we study here.
for expected in (ArtefactWarning, ResolutionWarning, UndefinedEntropyWarning):
    warnings.filterwarnings("ignore", category=expected)

# Fixed beforehand: five minutes of every twenty, these cleanings and these features. fetch_chf has
# already removed the intervals beside abnormal beats, and those outside 0.3 to 2 s.
WINDOWS = {"window": "5min", "step": "20min", "min_coverage": 0.5}
CLEANINGS = {
    "beat labels alone": None,
    "jumps over 20 % removed": RRCleaner(),
    "jumps over 10 % removed": RRCleaner(max_jump=0.1),
}
FEATURES = {
    "sampen_m2_r0.2": "SampEn",
    "sampen_corrected_m2_r0.2": "SampEn, corrected",
    "sampen_m2_r0.2_2": "SampEn, robust",  # a name that is taken gets _2
    "sampen_corrected_m2_r0.2_2": "SampEn, robust and corrected",
    "symbolic_0v": "symbolic dynamics, 0V",
    "symbolic_2uv": "symbolic dynamics, 2UV",
    "dfa_n4-12": "DFA, 4 to 12 beats",
    "sd": "SD",
    "rmssd": "RMSSD",
}

chf = se.datasets.fetch_chf(source=options.source, records=options.records)
group = pd.Categorical.from_codes(chf.target, ["health", "heart failure"])
subjects = pd.DataFrame({"group": group, "age": chf.age}, chf.recordings.index)
measures = [se.SymbolicDynamics(), se.DFA((4, 12)), se.TimeDomain()]
for r_scale in ("sd", "robust"):
    measures += [se.SampEn(r_scale=r_scale), se.SampEn(r_scale=r_scale, resolution=1 / 128)]

tables = {}
for name, cleaner in CLEANINGS.items():
    table = se.extract_features(
        chf.recordings, measures, preprocess=cleaner, quality=True, **WINDOWS
    )
    tables[name] = table.join(subjects, on="record").rename(columns=FEATURES)
cleaned, features = tables["jumps over 20 % removed"], list(FEATURES.values())
# The subjects of nsrdb are the youngest.
is_young = cleaned["record"].isin(chf.records[chf.database == "nsrdb"])
tables["jumps over 20 %, without nsrdb"] = cleaned[~is_young]

# %%
# How far do the first two cleanings agree, window by window?

first, second = (tables[name].set_index(["record", "window"])[features] for name in [*tables][:2])
first, second = first.align(second, join="inner")
agreement = {
    "rank correlation": first.corrwith(second, method="spearman"),
    "RMS difference": ((first - second) ** 2).mean() ** 0.5,
}
print(f"{len(first):,} windows\n{pd.DataFrame(agreement).round(3).to_string()}\n")

# %%
# Do the analyses give the same verdict? And does it hold at equal age?

result = se.stats.compare_analyses(tables, "group", "record", features=features)
print(result[["auc", "p", "p_adjusted", "verdict", "agrees"]].round(4).to_string(), "\n")
se.plot.plot_analyses(result).figure.savefig(options.figure, dpi=110)

# quality_step is the recorder's step over the SD, and the correction leaves more bias where it is
# large. Adjusting for it was not planned: it is a check on the result.
for known in (["age"], ["age", "quality_step"]):
    adjusted = se.stats.compare_groups(
        cleaned, "group", "record", features=features, covariates=known
    )
    shown = adjusted.filter(regex="^difference|^p_").round(4)
    print(f"Heart failure minus health, at equal {' and '.join(known)}\n{shown.to_string()}\n")
# sphinx_gallery_thumbnail_path = "figures/healthy_vs_chf_analyses.png"
