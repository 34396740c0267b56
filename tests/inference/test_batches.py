import os
import tracemalloc

import numpy as np
import pandas as pd
import pytest

import saelib
from saelib.inference import batches

AREAS, DRAWS = 6000, 400


def of_areas():
    rng = np.random.default_rng(1)
    table = pd.DataFrame({"area": range(AREAS), "y": rng.normal(0, 2, AREAS), "se": 1.0})
    options = {"method": "gibbs", "draws": DRAWS // 2, "burn_in": 20, "seed": 1}
    return saelib.fay_herriot("y ~ 1", table, area="area", se="se", **options)


def of_people():
    rng, area = np.random.default_rng(1), np.arange(AREAS).repeat(4)
    sample = pd.DataFrame({"area": area, "y": rng.random(area.size) < rng.random(AREAS)[area]})
    population = pd.DataFrame({"area": range(AREAS), "count": 20})
    options = {"method": "gibbs", "draws": DRAWS, "burn_in": 20, "seed": 1}
    return saelib.pseudo_likelihood("y ~ 1", sample, area="area", population=population, **options)


@pytest.mark.filterwarnings("ignore:The chains have not")
@pytest.mark.parametrize("fit", [of_areas, of_people])
def test_vast_draws_stay_out_of_memory_and_give_the_same_table(fit, monkeypatch):
    in_memory = fit().estimates
    monkeypatch.setattr(batches, "_IN_MEMORY", 100_000)
    tracemalloc.start()
    try:
        spilled, peak = fit().estimates, tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    pd.testing.assert_frame_equal(spilled, in_memory)
    assert peak < 8 * AREAS * DRAWS


def test_a_full_disk_is_named(monkeypatch):
    def full(*_):
        raise OSError("No space left on device")

    monkeypatch.setattr(os, "posix_fallocate", full, raising=False)
    with pytest.raises(OSError, match=r"0\.2 GB in the temporary folder.*TMPDIR"):
        batches.store(2000, 10_000)
