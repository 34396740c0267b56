"""Direct estimates: each area from its own respondents alone, with no model.

With survey weights w and answers y, summed over the area's respondents::

    Hájek:             Σ w y / Σ w
    Horvitz-Thompson:  Σ w y, or that over the area's size N
    A ratio:           Σ w y / Σ w x

The error of each is nearly a weighted total. If z is a cluster's part of that total, a stratum of
n clusters adds n / (n − 1) Σ (z − z̄)² to the variance.

The chapters are ``foundations/direct``, ``surveys/clusters``, ``surveys/replicates`` and
``surveys/smoothing``.

The data is `inputs.units.Survey`. With weights alone the fit runs from `direct` through
`table.direct_estimates` to `estimators.domain_estimates`. Under a stated design it runs through
`report.under_design` to `domains.ratios`, and from there to `linearisation.variance_of_totals` or
`replication.replicated`.

From tables to a Fit
    direct.py         The call
    report.py         The table, under a stated design
    warnings.py       What is missing from it, or in doubt
    table.py          A survey's direct estimates, which every model shows beside its own
    powers.py         What ``design_effect=True`` gives a model of respondents

On arrays
    estimators.py     Means and totals, and their variance from the weights alone
    domains.py        Means, ratios and totals under a design
    medians.py        Medians, and Woodruff's interval
    linearisation.py  The variance of a total, from strata and clusters
    replication.py    The variance of anything, from replicate weights
    smoothing.py      A variance for every area, from two numbers that all share
    clustering.py     How much strata and clusters change the variance of a model's residuals
"""
