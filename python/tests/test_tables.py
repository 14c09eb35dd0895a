from datetime import date

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import skewcast
from skewcast import SkewcastWarning

pytestmark = pytest.mark.filterwarnings("ignore::skewcast.SkewcastWarning")


def line(ds):
    return pd.DataFrame({"unique_id": 7, "ds": ds, "y": 2.5 * np.arange(len(ds))})


def test_the_coming_regressors_shape_the_forecast(sales, planned):
    out = skewcast.forecast(sales, horizon=2, future=planned, country="DE", quantiles=[0.05, 0.5, 0.95])
    assert list(out.columns) == ["unique_id", "ds", "mean", "q0.05", "q0.5", "q0.95"]
    pd.testing.assert_frame_equal(out[["unique_id", "ds"]], planned[["unique_id", "ds"]])
    assert out["q0.5"].tolist() == pytest.approx([130, 100, 200, 230], abs=2)


@pytest.mark.parametrize("convert", [pl.from_pandas, pa.Table.from_pandas, lambda table: table])
def test_any_library_and_any_order_give_the_same(sales, planned, convert):
    shuffled = convert(sales.sample(frac=1, random_state=0).reset_index(drop=True))
    out = skewcast.forecast(shuffled, 2, future=convert(planned))
    assert type(out) is type(shuffled)
    out = pl.DataFrame(out).sort("unique_id", "ds")
    assert out["q0.5"].to_list() == skewcast.forecast(sales, 2, future=planned)["q0.5"].tolist()


@pytest.mark.parametrize(
    "ds",
    [
        pd.date_range("2020-01-31", periods=14, freq="ME"),
        pd.bdate_range("2024-01-01", periods=42),
        pd.date_range("2024-03-30 14:00", periods=14, freq="h", tz="Europe/Berlin"),
        pd.date_range("2024-03-19", periods=14, tz="Europe/Berlin"),
        pd.date_range("2024-03-19", periods=14, freq="h", tz="UTC"),
        pd.date_range("2024-03-19 00:00+05:30", periods=14, freq="h"),
        pd.date_range("2024-08-27", periods=14, tz="UTC").tz_localize(None).tz_localize("America/Santiago", nonexistent="shift_forward"),
        pd.Index(pd.date_range("2024-01-01", periods=14).date),
        pd.period_range("2020Q1", periods=14, freq="Q"),
        pd.RangeIndex(10, 150, 10),
        pd.Index([f"{2020 + t // 12}-{t % 12 + 1:02}" for t in range(14)]),
        pd.Index([202001 + t // 12 * 100 + t % 12 for t in range(14)]),
    ],
)
def test_the_dates_go_on_in_their_own_type(ds):
    out = skewcast.forecast(line(ds[:-2]), 2)
    assert out["ds"].tolist() == ds[-2:].tolist()
    assert out["unique_id"].tolist() == [7, 7]


def test_dates_of_polars_stay_dates():
    table = pl.DataFrame({"unique_id": "a", "ds": [date(2024, month, 1) for month in range(1, 13)], "y": [*range(11), None]})
    assert skewcast.forecast(table, 1)["ds"].to_list() == [date(2025, 1, 1)]


def test_a_gap_at_the_end_does_not_move_the_coming_dates(sales, planned):
    sales.loc[89, "y"] = None
    assert skewcast.forecast(sales, 2, future=planned)["ds"].tolist() == planned["ds"].tolist()


def test_a_country_without_rules_of_ours_has_its_holidays(rng):
    days = pd.date_range("2021-05-01", "2024-05-16")
    table = pd.DataFrame({"unique_id": "a", "ds": days, "y": 100 - 50 * ((days.month == 6) & (days.day == 1)) + rng.normal(size=len(days))})
    # Madaraka Day is the first of June.
    medians = skewcast.forecast(table, 16, country="KE", periods=[])["q0.5"]
    assert medians[14] == pytest.approx(100, abs=3)
    assert medians[15] < 70


@pytest.mark.parametrize(
    ("change", "options", "words"),
    [
        (lambda table: pd.concat([table, table[5:6]]), {}, "'north'.*2024-01-06.*twice"),
        (lambda table: table.rename(columns={"y": "sales"}), {}, "no column y; it has unique_id, ds, sales"),
        (lambda table: table.assign(y="many"), {}, "y must hold numbers"),
        (lambda table: table.assign(ds=table["ds"].shift()), {}, "ds is missing in row 0"),
        (lambda table: table.assign(price=1.0), {}, "regressor price"),
        (lambda table: table[:0], {}, "no rows"),
        (lambda table: table["y"], {}, "not a data frame"),
        (lambda table: table, {"country": "Atlantis"}, "Atlantis"),
        (lambda table: table, {"quantiles": [5, 95]}, "between 0 and 1"),
        (lambda table: table, {"horizon": -1}, "horizon is -1"),
    ],
)
def test_bad_input_names_its_cause(sales, change, options, words):
    with pytest.raises(ValueError, match=words):
        skewcast.forecast(change(sales.drop(columns="offer")), **{"horizon": 2, **options})


def test_one_bad_series_does_not_lose_the_others(sales, planned):
    sales.loc[3, "y"] = np.inf
    with pytest.warns(SkewcastWarning) as caught:
        out = skewcast.forecast(sales, 2, future=planned)
    (failure,) = (own for own in caught if own.message.kind == "failed")
    assert (failure.message.ids, failure.filename) == (["north"], __file__)
    assert out["unique_id"].tolist() == ["south"] * 2


def test_progress_is_shown_on_request(capsys):
    skewcast.forecast(line(range(12)), 1)
    assert not capsys.readouterr().err
    skewcast.forecast(line(range(12)), 1, progress=True)
    assert "1/1" in capsys.readouterr().err


def test_a_panel_adds_up(sales, planned):
    sales = pd.concat([sales.assign(region=1), sales[:90].assign(unique_id="west", region=2)])
    found = skewcast.panel(sales, 2, keys="region", future=planned[:2].drop(columns="unique_id"))
    assert found.table()["q0.5"].tolist() == pytest.approx([130, 100, 230, 200, 130, 100], abs=3)
    regions = found.aggregate("region")
    assert regions["region"].tolist() == [1, 1, 2, 2]
    assert regions["mean"].tolist() == pytest.approx([360, 300, 130, 100], abs=4)
    assert found.aggregate()["mean"].tolist() == pytest.approx([490, 400], abs=5)
    assert found.total(region=2).total().median() == pytest.approx(230, abs=4)
    assert found["west"].dates[0] == "2024-03-31"


def test_naive_hours_stay_readings_of_their_clock():
    ds = pd.date_range("2024-01-01", periods=14, freq="h")
    assert skewcast.forecast(line(ds[:-1]), 1, time_zone="Asia/Tokyo")["ds"][0] == ds[-1]


def test_a_panel_does_not_follow_changes_to_its_table(sales, planned):
    found = skewcast.panel(sales, 2, future=planned)
    before = found.table()
    sales.loc[:, "unique_id"] = "renamed"
    pd.testing.assert_frame_equal(found.table(), before)
