"""The book's data sets.

The large ones are not shipped. The environment variable ``SAELIB_DATA`` says where they come from:
a folder, ``stand-in`` for generated data, or, when it is unset, a download that is cached. Every
table says which it holds in ``table.attrs["data"]``: ``"real"`` or ``"stand-in"``, or
``"invented"`` for the two that copy nothing.

The loaders:

- ``_embedded``: the small tables that ship in ``embedded/``: milk, corn, California's schools
  and an invented survey.
- ``_gridland``: an invented country, where the truth is known.
- ``_median_income``: the states' median incomes, and their stand-in.
- ``_minnesota``: Minnesota's people and areas, and their stand-ins.
- ``_california``: California's tracts. ``_california_stand_in`` invents them.
- ``_anes``: the election study and the states' adults. ``_anes_stand_in`` invents them.
- ``_landscape``: the invented geography that the stand-ins share.

How a loader gets its files:

- ``_manifest``: the list of the real files, with their addresses and checksums.
- ``_files``: `locate`, which finds the folder that holds them, or decides on stand-ins.
- ``_download``: fetching those that the cache lacks.
- ``_fallback``: telling the reader when a download failed and a stand-in is used.
"""

from saelib.datasets._anes import anes_respondents, state_adults, state_shapes
from saelib.datasets._california import california_tracts
from saelib.datasets._embedded import (
    california_schools,
    corn_counties,
    corn_segments,
    milk,
    school_sample,
    small_survey,
)
from saelib.datasets._files import DataError, StandInWarning
from saelib.datasets._gridland import gridland
from saelib.datasets._median_income import median_income
from saelib.datasets._minnesota import minnesota_people, minnesota_pumas

__all__ = [
    "DataError",
    "StandInWarning",
    "anes_respondents",
    "california_schools",
    "california_tracts",
    "corn_counties",
    "corn_segments",
    "gridland",
    "median_income",
    "milk",
    "minnesota_people",
    "minnesota_pumas",
    "school_sample",
    "small_survey",
    "state_adults",
    "state_shapes",
]
