"""The book's colours and its look."""

import seaborn as sns

# The palette of Okabe and Ito, which stays distinct under the common forms of colour blindness.
_BLUE = "#0072B2"
_VERMILION = "#D55E00"
_GREEN = "#009E73"
_ORANGE = "#E69F00"
_PURPLE = "#CC79A7"
_SKY = "#56B4E9"

COLORS = {
    "Truth": "#000000",
    "Direct": _ORANGE,
    "Synthetic": _PURPLE,
    "FH": _BLUE,
    "FH, no intercept": _SKY,
    "NFH": _GREEN,
    "Spatial NFH": _PURPLE,
    "Flexible": _VERMILION,
    "Unweighted": "#888888",
    "Model 1": _BLUE,
    "Model 2": _PURPLE,
    "Model 3": _GREEN,
    "PLLR": _BLUE,
    "BURN": _GREEN,
    "Gibbs": "#555555",
}


def use_theme() -> None:
    """Make the book's look matplotlib's default.

    Examples
    --------
    >>> import matplotlib.pyplot as plt
    >>> use_theme()
    >>> plt.rcParams["axes.spines.top"]
    False
    """
    sns.set_theme(
        style="ticks",
        palette=[_BLUE, _VERMILION, _GREEN, _ORANGE, _PURPLE, _SKY],
        font="DejaVu Sans",
        font_scale=0.85,
        rc={
            "figure.figsize": (7.5, 3.6),
            "figure.dpi": 110,
            "figure.constrained_layout.use": True,
            "axes.spines.top": False,
            "axes.spines.right": False,
            "legend.frameon": False,
            "image.cmap": "viridis",
        },
    )
