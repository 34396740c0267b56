"""Generated tracts with the size, curvature and spatial pattern of California's.

The counts and the two means are the real table's. Everything else is invented.
"""

import numpy as np
import pandas as pd
from scipy.special import expit, softmax

from saelib.datasets._embedded import state_outlines
from saelib.datasets._landscape import boundaries, pattern, scatter

_TRACTS = 9_129
_TOP_CODED = 64
_UNPUBLISHED = 138
_EMPTY = 78  # of the unpublished, which have no shares either
_MEAN_INCOME = 90_177
_MEAN_SE = 12_004
_CITIES = [  # longitude, latitude, spread in degrees, share of the tracts
    (-118.1, 34.0, 0.30, 0.44),
    (-122.1, 37.7, 0.25, 0.19),
    (-117.1, 32.8, 0.15, 0.08),
    (-121.4, 38.6, 0.20, 0.06),
    (-119.7, 36.5, 0.50, 0.08),
    (-120.0, 37.5, 3.00, 0.15),
]


def generate(geometry: bool) -> pd.DataFrame:
    rng = np.random.default_rng(2021)
    outline = state_outlines().geometry["California"]
    points = scatter(outline, _CITIES, _TRACTS, rng)

    def local() -> np.ndarray:
        """A new variable of variance about one, alike in tracts that are near."""
        return 0.8 * pattern(points, 0.2, rng) + 0.6 * rng.standard_normal(_TRACTS)

    log_sizes = [0.9 * local(), 0.8 * local() - 2, 0.9 * local(), local() - 1.2, local() / 4 - 2]
    white, black, hispanic, asian, _other = softmax(np.column_stack(log_sizes), axis=1).T
    poverty = expit(-2.9 + 1.2 * hispanic + 1.5 * black + 0.7 * local())
    curve = -0.3 * np.log(poverty) - 0.5 * hispanic + 0.5 * asian + 1.2 * white * (1 - white)
    income = np.exp(curve + 0.2 * local())
    se = income * np.exp(0.55 * rng.standard_normal(_TRACTS))

    top_coded = income >= np.sort(income)[-_TOP_CODED]
    unpublished = rng.choice(np.flatnonzero(~top_coded), _UNPUBLISHED, replace=False)
    income[top_coded] = np.nan
    income[unpublished] = np.nan
    se[np.isnan(income)] = np.nan
    shares = dict(poverty=poverty, white=white, black=black, hispanic=hispanic, asian=asian)
    table = pd.DataFrame(
        {
            "tract": [f"stand-in-{k:04d}" for k in range(_TRACTS)],
            "income": np.round(income * _MEAN_INCOME / np.nanmean(income)),
            "se": se * _MEAN_SE / np.nanmean(se),
            "top_coded": top_coded,
            **shares,
        }
    )
    table.loc[unpublished[:_EMPTY], list(shares)] = np.nan
    if not geometry:
        return table
    import geopandas

    return geopandas.GeoDataFrame(table, geometry=boundaries(outline, points), crs="EPSG:4326")
