"""One folder for each family of models. Open its ``__init__.py`` first, which is its map.

Of areas' direct estimates
    fay_herriot/   fay_herriot, nonlinear_fay_herriot
    flexible/      flexible_fay_herriot

Of respondents
    direct/        direct
    nested_error/  nested_error, pseudo_ebp
    logistic/      pseudo_likelihood, mrp, weight_regression, sample_likelihood; and
                   effective_binomial, the same model for areas
    burn/          burn

Each public call is in the file of its own name, and takes one road: `saelib.inputs` checks the
table and the formula and makes arrays of them, an algorithm in the family's folder computes on
those, and `saelib.results` makes the `Fit`.
"""
