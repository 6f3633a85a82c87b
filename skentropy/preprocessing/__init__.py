"""Steps that come before an entropy measure: filters, beat detection, cleaning and surrogates."""

from ._band_pass import BandPass, band_pass
from ._clean_rr import RRCleaner, clean_rr
from ._detrend import Detrend, detrend
from ._drop_artefacts import DropArtefacts
from ._ecg import ECGToRR, ecg_to_rr
from ._filter_bank import FilterBank
from ._forms import StepError as StepError
from ._gaussianize import gaussianize
from ._quantize import Quantize, quantize
from ._resample import Resample, resample
from ._surrogate import surrogate

__all__ = [
    "BandPass",
    "Detrend",
    "DropArtefacts",
    "ECGToRR",
    "FilterBank",
    "Quantize",
    "RRCleaner",
    "Resample",
    "band_pass",
    "clean_rr",
    "detrend",
    "ecg_to_rr",
    "gaussianize",
    "quantize",
    "resample",
    "surrogate",
]
