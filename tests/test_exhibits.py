import pandas as pd
import pytest
from matplotlib.figure import Figure

from saelib.exhibits import Claim, Exhibits, _display, printed_table


@pytest.fixture
def shown(monkeypatch, tmp_path):
    outputs = []
    monkeypatch.setenv("SAELIB_EXHIBITS", str(tmp_path))
    monkeypatch.setattr(
        _display, "display", lambda data, **k: outputs.append((data, k["metadata"]))
    )
    return outputs


def exhibits_on(data):
    table = pd.DataFrame()
    table.attrs["data"] = data
    return Exhibits("burn", table)


@pytest.mark.parametrize(
    ("data", "factor", "holds", "verdict"),
    [
        ("real", 1.04, True, "reproduced"),
        ("real", 1.06, True, "same pattern"),
        ("real", 1.0, False, "differs"),
        ("stand-in", 1.0, True, "no verdict"),
    ],
)
def test_a_table_is_filed_and_judged(shown, tmp_path, data, factor, holds, verdict):
    ours = printed_table("burn", 1)[::-1] * factor
    claims = [Claim("It is so.", "so", holds)]
    exhibits_on(data).table(1, "MSE", ours, ours / 100, claims=claims, tolerance=0.05, reason="")
    assert shown[-1][1][_display.RECORD]["verdict"] == verdict
    filed = pd.read_csv(tmp_path / "burn" / "table-1.csv")
    assert list(filed) == ["row", "column", "printed", "regenerated", "mc_se", "data"]
    assert filed.iloc[0].tolist() == pytest.approx(
        ["BURN-KT", "mse", 0.0181, 0.0181 * factor, 0.000181 * factor, data]
    )


@pytest.mark.parametrize(("data", "replicates"), [("real", 100), ("stand-in", 10)])
def test_a_stand_in_never_passes_for_the_real_thing(shown, tmp_path, data, replicates):
    exhibits, figure = exhibits_on(data), Figure()
    exhibits.figure(2, "Map", figure, claims=[Claim("It is so.", "so", True)], reason="")
    assert exhibits.replicates(100) == replicates
    assert ("STAND-IN" in shown[0][0]["text/html"]) == (data == "stand-in")
    assert ("STAND-IN" in figure.get_suptitle()) == (data == "stand-in")
    assert f"{data} data".encode() in (tmp_path / "burn" / "figure-2.png").read_bytes()


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (0.68249, "0.682"),
        (0.99996, "1.00"),
        (49753.2, "49,750"),
        (-3.0, "−3.00"),
        (-float("inf"), "−∞"),
    ],
)
def test_rounding(value, text):
    assert _display.rounded(value) == text
