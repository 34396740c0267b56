"""Small area estimation: a table and a formula in, an estimate for every area out."""

from saelib import checks, datasets, designs, scores
from saelib._errors import FitWarning, InputError, ReadWarning
from saelib._fit import Fit
from saelib._inputs.features import word_counts
from saelib._neighbors import neighbors
from saelib._reading.table import read_table, standard_error
from saelib._replicates import replicate
from saelib.area._binomial import effective_binomial
from saelib.area._flexible import flexible_fay_herriot
from saelib.area._linear import fay_herriot
from saelib.area._nonlinear import nonlinear_fay_herriot
from saelib.engines.priors import InverseGamma
from saelib.unit._burn import burn
from saelib.unit._direct import direct
from saelib.unit._mrp import mrp
from saelib.unit._nested_error import nested_error
from saelib.unit._pseudo_ebp import pseudo_ebp
from saelib.unit._pseudo_likelihood import pseudo_likelihood
from saelib.unit._sample_likelihood import sample_likelihood
from saelib.unit._weight_regression import weight_regression

__all__ = [
    "Fit",
    "FitWarning",
    "InputError",
    "InverseGamma",
    "ReadWarning",
    "burn",
    "checks",
    "datasets",
    "designs",
    "direct",
    "effective_binomial",
    "fay_herriot",
    "flexible_fay_herriot",
    "mrp",
    "neighbors",
    "nested_error",
    "nonlinear_fay_herriot",
    "pseudo_ebp",
    "pseudo_likelihood",
    "read_table",
    "replicate",
    "sample_likelihood",
    "scores",
    "standard_error",
    "weight_regression",
    "word_counts",
]
