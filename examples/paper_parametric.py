"""
Aktaruzzaman and Sassi: parametric SampEn
=========================================

How often does a linear model explain the sample entropy of RR intervals? As in "Parametric
estimation of sample entropy in heart rate variability analysis", an autoregressive model is fitted
to each window of 101 Holter records. We count the windows whose SampEn(1, 0.2) lies inside the
range that their model predicts. :doc:`/papers` compares the results.

The percentage of windows inside the range, out of ten from each subject:

=================================================  =======  ===  ===  ===  =======
beats                                              75       150  300  750  1,500
=================================================  =======  ===  ===  ===  =======
paper                                              over 83                 over 28
as recorded                                        51       39   29   25   24
with ``resolution=1/128``                          75       67   57   47   39
Gaussianised, ties kept                            67       60   49   36   26
Gaussianised, ties broken at random                89       85   74   57   44
linear control: the row above, with random phases  96       98   99   100  100
=================================================  =======  ===  ===  ===  =======

To Gaussianise a window is to replace its values, rank by rank, with those of a normal distribution.
Ties are intervals of equal length. The control lies above the nominal 95 %, so the range is a
little too wide: the model is fitted to the same window that it is tested on.

.. figure:: /figures/paper_parametric.png

   Data: PhysioNet's nsr2db, nsrdb and chf2db (Goldberger et al., 2000).
"""

import argparse
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from joblib import parallel_config

import skentropy as se
from skentropy.datasets import fetch_chf
from skentropy.exceptions import ResolutionWarning
from skentropy.preprocessing import gaussianize, surrogate

parser = argparse.ArgumentParser(description="Reproduce Aktaruzzaman and Sassi.")
parser.add_argument("--records", nargs="+", help="only these; by default all 101")
parser.add_argument("--windows", type=int, default=10, help="for each subject and length")
parser.add_argument("--figure", default="paper_parametric.png")
options = parser.parse_args()
warnings.filterwarnings("ignore", category=ResolutionWarning)  # we study the clock's effect here


def percent_inside(X, **settings):
    """A window that has no value or no range counts as outside."""
    with parallel_config("loky", n_jobs=-1):
        result = se.parametric_sample_entropy(X, 1, 0.2, random_state=0, **settings)
    return 100 * np.mean(
        (result.low <= result.sample_entropy) & (result.sample_entropy <= result.high)
    )


chf = fetch_chf(records=options.records, n_jobs=-1)
rows = {}
for size in [75, 150, 300, 750, 1500]:
    starts = [np.linspace(0, len(rr) - size, options.windows, dtype=int) for rr in chf.data]
    X = np.array([rr[k : k + size] for rr, at in zip(chf.data, starts, strict=True) for k in at])
    gaussian = gaussianize(X, ties="random", random_state=0)
    rows[size] = {
        "as recorded": percent_inside(X),
        "resolution given": percent_inside(X, resolution=1 / chf.sampling_rate),
        "Gaussianised, ties kept": percent_inside(gaussianize(X, ties="average")),
        "Gaussianised, ties broken": percent_inside(gaussian),
        "linear control": percent_inside(surrogate(gaussian, "phase", random_state=0)),
    }
table = pd.DataFrame(rows).T
print(f"Percent of {len(X):,} windows inside the range, by length\n{table.round().to_string()}")

axes = table.plot(style="o-", logx=True, xlabel="beats in a window", ylabel="% inside the range")
axes.plot([75, 1500], [83, 28], "k*", ms=12, label="published")
axes.set(ylim=(0, 100))
axes.set_xticks(table.index, map(str, table.index))
axes.minorticks_off()
axes.legend(fontsize="small")
plt.savefig(options.figure, dpi=110, bbox_inches="tight")
# sphinx_gallery_thumbnail_path = "figures/paper_parametric.png"
