"""
Żurek et al.: ridge and ledge
=============================

Over m and r, the sample entropy of a day's RR intervals forms a surface. "A characteristic
ridge-ledge in entropy surfaces of cardiovascular time series" finds a crest on it, the ridge, and
a shelf beyond that, the ledge. We look for both in 72 healthy Holter records, as recorded and
shuffled. Each template's match with itself is counted, since without it SampEn has no ridge.
:doc:`/papers` compares the results.

.. figure:: /figures/paper_ridge_ledge.png

   The lower curves are for m = 1 to 20, from dark to light. Data: record nsr001 of PhysioNet's
   nsr2db (Goldberger et al., 2000).
"""

import argparse

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import skentropy as se
from skentropy.datasets import fetch_chf
from skentropy.plot import plot_curves
from skentropy.preprocessing import surrogate

parser = argparse.ArgumentParser(description="Reproduce Żurek et al.")
parser.add_argument("--records", nargs="+", help="only these; by default all healthy ones")
parser.add_argument("--beats", type=int, help="only this many of each record")
parser.add_argument("--figure", default="paper_ridge_ledge.png")
options = parser.parse_args()

M = range(1, 21)
chf = fetch_chf(records=options.records, n_jobs=-1)
healthy = [rr[: options.beats] for rr, ill in zip(chf.data, chf.target, strict=True) if not ill]
recorded, shuffled = (
    [se.entropy_surface(x, M, convention="ncm", self_matches=True, n_jobs=-1) for x in series]
    for series in (healthy, [surrogate(rr, "shuffle", random_state=0) for rr in healthy])
)

ridge, shuffled_ridge = (np.array([s.ridge[:2] for s in group]) for group in (recorded, shuffled))
further_right, higher = (shuffled_ridge > ridge).transpose(1, 0, 2)
claims = {
    "shuffled higher": higher,
    "shuffled further right": further_right,
    "both": higher & further_right,
    "ledge as recorded": ~np.isnan([s.ledge.r for s in recorded]),
    "ledge shuffled": ~np.isnan([s.ledge.r for s in shuffled]),
}
table = pd.DataFrame({name: holds.sum(axis=0) for name, holds in claims.items()}, index=M)
table.loc["any m"] = [holds.any(axis=1).sum() for holds in claims.values()]
table.loc["every m"] = [holds.all(axis=1).sum() for holds in claims.values()]
print(f"Of {len(healthy)} records, by m:\n{table.to_string()}")

figure, axes = plt.subplots(2, 2, figsize=(10, 7), layout="constrained")
for (upper, lower), name, surface in zip(
    axes.T, ["As recorded", "Shuffled"], [recorded[0], shuffled[0]], strict=True
):
    surface.plot(ax=upper).set_title(f"{name}: first record")
    plot_curves(surface, "sample_entropy", ax=lower).set_ylabel("SampEn with self-matches")
figure.savefig(options.figure, dpi=100)
# sphinx_gallery_thumbnail_path = "figures/paper_ridge_ledge.png"
