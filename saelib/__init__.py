"""Small area estimation: a table and a formula in, an estimate for every area out."""

from saelib import datasets, scores
from saelib._errors import FitWarning, InputError
from saelib._fit import Fit
from saelib._replicates import replicate
from saelib.area._flexible import flexible_fay_herriot
from saelib.area._linear import fay_herriot
from saelib.area._nonlinear import nonlinear_fay_herriot
from saelib.engines.priors import InverseGamma
from saelib.unit._direct import direct

__all__ = [
    "Fit",
    "FitWarning",
    "InputError",
    "InverseGamma",
    "datasets",
    "direct",
    "fay_herriot",
    "flexible_fay_herriot",
    "nonlinear_fay_herriot",
    "replicate",
    "scores",
]
