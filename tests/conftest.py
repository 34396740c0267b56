import json
import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import saelib

REFERENCE = Path(__file__).parent / "reference"


@pytest.fixture(scope="session")
def from_r():
    return json.loads((REFERENCE / "classical.json").read_text())


@pytest.fixture
def reference():
    return lambda name: pd.read_csv(REFERENCE / f"{name}.csv", dtype={"area": str})


@pytest.fixture
def real_data():
    if os.environ["SAELIB_DATA"] == "stand-in":
        pytest.skip("needs the real data")


@pytest.fixture
def milk():
    return saelib.datasets.milk()


@pytest.fixture
def towns():
    """Forty areas with a curved trend, positive values and unequal precision."""
    rng = np.random.default_rng(5)
    x, z = rng.normal(size=(2, 40))
    se = rng.uniform(0.5, 1.5, 40)
    y = 20 + 2 * x + 0.5 * z**2 + rng.normal(0, 1.5, 40) + rng.normal(0, se)
    ids = [f"t{k:02d}" for k in range(40)]
    return pd.DataFrame({"id": ids, "y": y, "se": se, "x": x, "z": z, "kind": list("ab") * 20})
