"""The nonlinear model's table of estimates, beside the least that a table from draws would cost."""

from functools import partial
from unittest.mock import patch

import numpy as np

from benchmarks.california import DRAWS, nonlinear_fit, tracts
from benchmarks.report import Entry, Row, labelled, number
from benchmarks.timing import typical
from saelib.models.fay_herriot import collapsed


def run() -> list[Row]:
    with patch.object(collapsed, "summarise_areas", wraps=collapsed.summarise_areas) as spy:
        nonlinear_fit()
    _, table = typical(partial(collapsed.summarise_areas, *spy.call_args.args))
    _, whole = typical(nonlinear_fit)
    rng, out = np.random.default_rng(1), np.empty((DRAWS, len(tracts())))
    _, normals = typical(lambda: rng.standard_normal(out=out))
    remark = (
        f"the whole fit, from the data to the table, takes {number(whole.cpu)} s, which is "
        f"{number(whole.cpu / normals.cpu)} times the normals"
    )
    return [
        Row(
            labelled("NFH, its table of estimates", tracts()),
            Entry("saelib", table, remark=remark),
            [Entry(f"{DRAWS:,} × {len(tracts()):,} normals", normals)],
            target=3,
            within=True,
            note="From the posterior to every tract's mean, standard error and interval. The "
            "normals are NumPy's, drawn into an array that is already there. The ratio is our "
            "time over theirs.",
        )
    ]
