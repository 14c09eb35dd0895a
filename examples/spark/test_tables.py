"""The job on the tables that people have. SKEWCAST_SERVICE names the service; the last test needs the Python package too."""

import csv
import math
import os
from datetime import date, datetime, timedelta, timezone

import job
import pyarrow
import pyarrow.parquet
import pytest
from pyspark import cloudpickle
from pyspark.sql import SparkSession

SERVICE = f"--service={os.path.abspath(os.environ['SKEWCAST_SERVICE'])}"
MONTHS = [date(2018 + t // 12, t % 12 + 1, 1) for t in range(36)]


@pytest.fixture(scope="module")
def spark():
    cloudpickle.register_pickle_by_value(job)
    settings = {"spark.master": "local[1]", "spark.ui.enabled": "false", "spark.log.level": "ERROR", **job.SPARK}
    with SparkSession.builder.config(map=settings).getOrCreate() as session:
        yield session


@pytest.fixture
def run(spark, tmp_path):
    def forecasts(table, *flags):
        """From Parquet for a pyarrow table, and from CSV for a list of rows."""
        source, output = tmp_path / ("in.csv" if isinstance(table, list) else "in.parquet"), tmp_path / f"{len(flags)}.csv"
        if isinstance(table, list):
            with source.open("w", newline="") as file:
                csv.writer(file).writerows(table)
        else:
            pyarrow.parquet.write_table(table, source)
        job.forecast_file(spark, job.parse([f"--input={source}", f"--output={output}", "--horizon=2", "--quantiles=0.5", *flags]))
        found = {}
        for part in output.glob("*.csv"):
            with part.open(newline="") as file:
                for row in csv.DictReader(file):
                    found.setdefault(row["unique_id"], []).append((row["ds"], float(row["q50"] or "nan"), row["error"]))
        return found

    return forecasts


def test_times_in_nanoseconds_are_read(run):
    ds = pyarrow.array([datetime(2024, 1, 1, hour, tzinfo=timezone.utc) for hour in range(12)], pyarrow.timestamp("ns"))
    found = run(pyarrow.table({"unique_id": ["a"] * 12, "ds": ds, "y": [2.5 * t for t in range(12)]}), SERVICE)
    assert [(time[:16], round(median, 3)) for time, median, _ in found["a"]] == [("2024-01-01T12:00", 30), ("2024-01-01T13:00", 32.5)]


def test_ids_and_short_dates_keep_their_form(run):
    forms = {"a": "%Y-%m", "a ": "%Y%m", " a": "%Y%m%d", 'two\n"lines"': "%Y-%m-%d"}
    rows = [(name, month.strftime(form), 0.5 + place) for place, (name, form) in enumerate(forms.items()) for month in MONTHS]
    found = run([("unique_id", "ds", "y"), *rows], SERVICE)
    assert {name: own[0] for name, own in found.items()} == {
        name: (date(2021, 1, 1).strftime(form), 0.5 + place, "") for place, (name, form) in enumerate(forms.items())
    }


def shops():
    """Sales rise by 30 on offer, and fall by 40 on German Unity Day, which is the second day to come. One shop is new."""
    rows = [("unique_id", "ds", "y", "offer")]
    days = [date(2024, 10, 3) - timedelta(ago) for ago in range(800, -1, -1)]
    for shop in range(5):
        for t, day in list(enumerate(days))[-16 if shop == 0 else 0 :]:
            offer = int(t * t % 11 < 3 and t < 780 or t == 799)
            y = 100 + 30 * offer - 40 * ((day.month, day.day) == (10, 3)) + math.sin(t * t + shop)
            rows.append((f"shop {shop}", day, round(y, 2) if t < 799 else "", offer))
    return rows


FLAGS = ["--regressors=offer", "--country=DE", "--panel=5"]


def test_regressors_holidays_and_a_panel_reach_the_library(run):
    found = run(shops(), SERVICE, *FLAGS)
    for shop in ("shop 0", "shop 1"):
        (_, on_offer, error), (day, on_holiday, _) = found[shop]
        assert (error, day) == ("", "2024-10-03")
        assert on_offer == pytest.approx(130, abs=5)
        assert on_holiday < 85


def test_the_package_answers_as_the_service_does(run):
    pytest.importorskip("skewcast")
    table = [row for row in shops() if row[0] == "unique_id" or row[1] > date(2024, 7, 1)]
    assert run(table, *FLAGS) == run(table, SERVICE, *FLAGS)
