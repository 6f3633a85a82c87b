"""Steps that come before an entropy measure: beat detection, RR cleaning and surrogates."""

from skentropy.preprocessing._clean_rr import RRCleaner, clean_rr
from skentropy.preprocessing._ecg import ECGToRR, ecg_to_rr
from skentropy.preprocessing._gaussianize import gaussianize
from skentropy.preprocessing._surrogate import surrogate

__all__ = ["ECGToRR", "RRCleaner", "clean_rr", "ecg_to_rr", "gaussianize", "surrogate"]
