import copy
import json
import os
import pickle
import subprocess
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
import skewcast
from skewcast import Spec

pytestmark = pytest.mark.filterwarnings("ignore::skewcast.SkewcastWarning")


def test_a_fit_finds_the_truth(ar):
    fit = skewcast.fit(ar, order=(1, 0, 0), family="student_t")
    assert fit.estimates["ar1"] == pytest.approx(0.6, abs=3 * fit.standard_errors["ar1"])
    assert fit.estimates["df"] == pytest.approx(5, abs=1.5)
    assert fit.residuals()[1:] == pytest.approx(ar[1:] - fit.estimates["ar1"] * ar[:-1])
    assert "df" in str(fit)


def test_a_total_of_white_noise_has_its_closed_form(rng):
    y = rng.normal(3, 2, 200)
    forecast = skewcast.fit(y).forecast(4)
    assert forecast.total().quantile(0.975) == pytest.approx(4 * y.mean() + 1.959964 * 2 * y.std(), rel=1e-4)
    assert forecast.total(2, 3).mean() == pytest.approx(2 * y.mean(), rel=1e-4)
    assert forecast.maximum().cdf(y.mean()) == pytest.approx(0.5**4, abs=0.01)
    assert forecast.paths(4000).std() == pytest.approx(y.std(), rel=0.03)


@pytest.mark.skipif("SKEWCAST_SERVICE" not in os.environ, reason="it needs the Rust service")
@pytest.mark.parametrize("is_search", [True, False])
def test_python_and_rust_give_the_same_bits(ar, is_search):
    y = ar[:100]
    model = {"model": {"kind": "auto", "periods": [12]}} if is_search else {"model": {"kind": "ar", "p": 2}, "family": "skew_t"}
    request = {"series": y.tolist(), "horizon": 5, "probabilities": [0.01, 0.5, 0.99], "save": True, **model}
    answer = json.loads(
        subprocess.run([os.environ["SKEWCAST_SERVICE"]], input=json.dumps(request), text=True, capture_output=True, check=True).stdout
    )
    own = skewcast.search(y, periods=[12]) if is_search else skewcast.fit(y, order=(2, 0, 0), family="skew_t")
    assert own.forecast(5).quantiles([0.01, 0.5, 0.99]).tolist() == answer["forecast"]["quantiles"]
    assert json.loads(own.to_json()) == answer["saved"]


@pytest.mark.parametrize(
    "holder",
    [
        lambda y: np.repeat(y, 2)[::2],
        lambda y: y[::-1].copy()[::-1],
        lambda y: y.astype(">f4"),
        lambda y: np.ma.masked_invalid(y),
        lambda y: [None if np.isnan(value) else int(value) for value in y],
        lambda y: pd.Series(y, dtype="Int64"),
    ],
)
def test_any_holder_of_numbers_will_do(ar, holder):
    y = np.round(10 * ar[:50])
    y[7] = np.nan
    assert skewcast.fit(holder(y), order=(1, 0, 0)).estimates == skewcast.fit(y, order=(1, 0, 0)).estimates


@pytest.mark.parametrize("make", [skewcast.search, lambda y: skewcast.fit(y, order=(1, 0, 1), family="skew_t")])
def test_a_model_pickles_and_goes_on(ar, make):
    model = make(pd.Series(ar[:80], pd.date_range("2024-01-01", periods=80)))
    loaded = pickle.loads(pickle.dumps(model))
    assert type(loaded) is type(model)
    expected = model.forecast(1).step(1).cdf(ar[80])
    assert model.update(ar[80:83]).tolist() == loaded.update(ar[80:83]).tolist()
    assert make(pd.Series(ar[:80], pd.date_range("2024-01-01", periods=80))).update(ar[80])[0] == pytest.approx(expected)
    assert model.forecast(2).quantiles([0.1]).tolist() == loaded.forecast(2).quantiles([0.1]).tolist()
    assert model.forecast(2).dates == ["2024-03-24", "2024-03-25"]
    for shown in (model, loaded, model.forecast(2), loaded.forecast(2)):
        page = ElementTree.fromstring(f"<div>{shown._repr_html_()}</div>")
        assert page[0].text == repr(shown)
    assert "<svg" in model.forecast(2)._repr_html_()


def test_components_have_the_season(rng):
    season = 10 * np.sin(np.arange(84) * np.pi / 6)
    parts = skewcast.search(50 + season[:72] + rng.normal(size=72), 12).components(12)
    (found,) = (values for name, values in parts.items() if name.startswith("season"))
    assert found == pytest.approx(season[72:], abs=1.5)


def test_a_ranking_prefers_the_truth(ar):
    specs = [Spec(order=(p, 0, 0), family=family) for p in (0, 1) for family in ("normal", "student_t")]
    ranking = skewcast.compare(ar[:500], specs, "bic")
    assert {"ar1", "df"} <= set(ranking.best.estimates)
    assert ranking.scores == sorted(ranking.scores)


def test_a_backtest_of_the_truth_covers_what_it_claims(ar):
    accuracy = skewcast.backtest(ar[:1000], 2, Spec(order=(1, 0, 0), family="student_t"), first=500, refit_every=500)
    assert accuracy.steps[0].count == len(accuracy.pit[0]) == 500
    assert accuracy.overall.coverage == pytest.approx(0.9, abs=0.04)


def test_a_var_finds_which_series_leads(rng):
    lead = rng.normal(size=501)
    rows = pd.DataFrame({"lead": lead[1:], "lag": 0.8 * lead[:-1] + 0.1 * rng.normal(size=500)})
    fit = pickle.loads(pickle.dumps(skewcast.var(rows, 1)))
    assert fit.update([2.0, 0.0]).shape == (1, 2)
    forecast = fit.forecast(3)
    assert forecast["lag"].means()[0] == pytest.approx(1.6, abs=0.05)
    assert forecast.given([[-1, np.nan]])["lag"].means()[1] == pytest.approx(-0.8, abs=0.05)
    assert forecast.weighted_sum([0, 2]).means()[0] == pytest.approx(3.2, abs=0.1)
    assert fit.impulse_responses(2)[1, 1, 0] == pytest.approx(0.8, abs=0.1)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda y: skewcast.fit(y, family="skewt"), "skew_t"),
        (lambda y: skewcast.fit(y, order=(1, 0)), r"\(p, d, q\)"),
        (lambda y: skewcast.fit(y, estimator="mle"), "choose from: ml"),
        (lambda y: skewcast.search(y.reshape(2, -1)), "shape"),
        (lambda y: skewcast.search(y, country="DE"), "dates"),
        (lambda y: skewcast.search(y, dates=["2024-01-01"]), "1 rows"),
        (lambda y: skewcast.fit(y).forecast(2).step(3), "step"),
        (lambda y: skewcast.load("{}"), "not a saved model"),
    ],
)
def test_bad_input_names_its_cause(ar, call, words):
    with pytest.raises(skewcast.SkewcastError, match=words):
        call(ar[:40])


def test_a_doubt_is_a_warning_of_our_class(rng):
    with pytest.warns(skewcast.SkewcastWarning) as caught:
        skewcast.fit(np.arange(300) + rng.normal(size=300), order=(1, 0, 0))
    assert "near_unit_root" in [own.message.kind for own in caught]


@pytest.mark.parametrize("index", [lambda days: days, lambda days: days.date, lambda days: days.strftime("%Y-%m-%d")])
def test_dates_in_an_index_are_followed(rng, index):
    price = pd.Series(rng.normal(size=62), index(pd.date_range("2024-01-01", periods=62)), name="price")
    y = 10 * price + rng.normal(size=62) / 10
    fit = skewcast.fit(y.iloc[59::-1], regressors=price)
    assert fit.forecast(2, price.iloc[:59:-1]).means() == pytest.approx(10 * price.iloc[60:].to_numpy(), abs=0.1)
    with pytest.raises(ValueError, match="next date is 2024-03-01"):
        fit.update(y.iloc[61:], price.iloc[61:])
    copy.copy(fit).update(y.iloc[60:], price.iloc[60:])
    assert fit.forecast(1, {"price": [0]}).dates == ["2024-03-01"]


def test_a_var_matches_by_name(rng):
    forecast = skewcast.var(pd.DataFrame(rng.normal([10, 20], size=(200, 2)), columns=["a", "b"])).forecast(1)
    assert forecast.weighted_sum(pd.Series({"b": 1, "a": 0})).means()[0] == pytest.approx(20, abs=0.5)
    assert forecast.given(pd.DataFrame({"b": [21], "a": [np.nan]}))["a"].means()[0] == pytest.approx(10, abs=0.5)
