"""Direct estimates: each area from its own respondents alone, with no model.

With survey weights w and answers y, summed over the area's respondents::

    Hájek:             Σ w y / Σ w
    Horvitz-Thompson:  Σ w y, or that over the area's size N

The chapter is ``foundations/direct``.

The data is `inputs.units.Survey`. The fit runs from `direct` through `table.direct_estimates` to
`estimators.domain_estimates`.

From tables to a Fit
    direct.py      The call
    table.py       A survey's direct estimates, which every model shows beside its own

On arrays
    estimators.py  The two estimators, and their variance by linearisation
"""
