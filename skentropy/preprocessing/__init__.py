"""Steps that come before an entropy measure: beat detection, RR cleaning and surrogates."""

from ._clean_rr import RRCleaner, clean_rr
from ._ecg import ECGToRR, ecg_to_rr
from ._gaussianize import gaussianize
from ._surrogate import surrogate

__all__ = ["ECGToRR", "RRCleaner", "clean_rr", "ecg_to_rr", "gaussianize", "surrogate"]
