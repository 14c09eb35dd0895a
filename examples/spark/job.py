"""Forecasts every series of a long table (unique_id, ds, y), and writes a table of quantiles.

    spark-submit job.py --service target/release/examples/service \
        --input s3a://bucket/sales.parquet --output s3a://bucket/forecasts --horizon 12 --periods 12

Without --service it uses the Python package skewcast, which each executor must then have. docs/json.md describes the tables.
"""

import argparse
import json
import math
import os
import subprocess
import tempfile
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import datetime, timezone
from functools import partial
from itertools import islice
from typing import Any

from pyspark import SparkFiles
from pyspark.sql import Column, DataFrame, Row, SparkSession, functions, types

Json = dict[str, Any]
# From requests to answers, both as the service has them.
Backend = Callable[[list[Json]], list[Json]]

# The series that one run of the service gets, which bounds an executor's memory.
BATCH = 500
# Spark reads times in nanoseconds as whole numbers. No count of steps, nor a date such as 20240131, is this large.
NANOSECONDS_FROM = 10**14
SPARK = {"spark.sql.session.timeZone": "UTC", "spark.sql.legacy.parquet.nanosAsLong": "true"}
CSV = {
    "format": "csv",
    "header": True,
    "escape": '"',
    "multiLine": True,
    "ignoreLeadingWhiteSpace": False,
    "ignoreTrailingWhiteSpace": False,
}


def ask_service(name: str, requests: list[Json]) -> list[Json]:
    """Spark gives a task one core. The answers are read as bytes, since Python ends a line of text at U+2028 too."""
    with tempfile.TemporaryFile() as lines:
        lines.writelines(json.dumps(request).encode() + b"\n" for request in requests)
        lines.seek(0)
        one_core = {**os.environ, "RAYON_NUM_THREADS": "1"}
        done = subprocess.run([SparkFiles.get(name)], stdin=lines, stdout=subprocess.PIPE, check=True, env=one_core)
    return [json.loads(line) for line in done.stdout.split(b"\n") if line]


def ask_package(requests: list[Json]) -> list[Json]:
    import skewcast

    def options(request: Json) -> Json:
        return {"periods": request["model"].get("periods"), **{name: request.get(name) for name in ("country", "time_zone", "until")}}

    def share(request: Json) -> Json:
        import pyarrow

        series = [
            {"unique_id": [own["id"]] * len(own["dates"]), "ds": own["dates"], "y": own["series"], **own["regressors"]}
            for own in request["panel"]
        ]
        table = pyarrow.table({name: [cell for own in series for cell in own[name]] for name in series[0]})
        return {"shared": json.loads(skewcast.panel(table, 1, threads=1, **options(request)).shared.to_json())}

    def search(request: Json) -> Json:
        shared: Any = request.get("shared") and skewcast.load(json.dumps(request["shared"]))
        found = skewcast.search(
            request["series"], dates=request["dates"], regressors=request["regressors"], shared=shared, **options(request)
        )
        forecast = found.forecast(request["horizon"])
        return {
            "forecast": {"dates": forecast.dates, "quantiles": forecast.quantiles(request["probabilities"]).tolist()},
            "warnings": [{"kind": warning.kind} for warning in found.warnings + forecast.warnings],
        }

    def answer(request: Json) -> Json:
        try:
            return share(request) if "panel" in request else search(request)
        except skewcast.SkewcastError as error:
            return {"error": {"message": str(error)}}

    with warnings.catch_warnings():
        # They go into the table.
        warnings.simplefilter("ignore", skewcast.SkewcastWarning)
        return [answer(request) for request in requests]


def read_number(text: str | None, column: str) -> float | None:
    try:
        value = math.nan if text is None or text.strip() in ("", "NA") else float({"true": 1, "false": 0}.get(text, text))
    except ValueError:
        raise ValueError(f"{column} {text!r} is not a number") from None
    return None if math.isnan(value) else value


@dataclass(frozen=True)
class Job:
    ask: Backend
    # The fields of every request.
    settings: Json
    regressors: list[str]

    def fields(self, points: list[Row]) -> Json:
        """Those of one series, from its rows."""
        dates, *cells = zip(*points, strict=True)
        if None in dates:
            raise ValueError("a row has no ds")
        y, *columns = ([read_number(cell, name) for cell in own] for name, own in zip(["y", *self.regressors], cells, strict=True))
        return {"dates": dates, "series": y, "regressors": dict(zip(self.regressors, columns, strict=True))}

    def read(self, series: list[Row]) -> tuple[list[tuple[Any, Json]], list[tuple[Any, str]]]:
        """The fields of the series that can be read, and the faults of the rest."""
        sound, faults = [], []
        for name, points in series:
            try:
                sound.append((name, self.fields(points)))
            except ValueError as error:
                faults.append((name, str(error)))
        return sound, faults

    def written(self, time: str) -> str:
        """With a space before the hour; and in UTC, unless a zone was named."""
        if "T" in time and not self.settings["time_zone"] and (instant := datetime.fromisoformat(time.replace("Z", "+00:00"))).tzinfo:
            return str(instant.astimezone(timezone.utc).replace(tzinfo=None))
        return time.replace("T", " ")

    def forecast(self, series: Iterator[Row]) -> Iterator[tuple[Any, ...]]:
        """The output's rows for one partition."""
        blank = [None] * len(self.settings["probabilities"])
        while batch := list(islice(series, BATCH)):
            sound, faults = self.read(batch)
            for (name, _), answer in zip(sound, self.ask([{**own, **self.settings} for _, own in sound]), strict=True):
                if "error" in answer:
                    faults.append((name, answer["error"]["message"]))
                    continue
                kinds = ",".join(warning["kind"] for warning in answer["warnings"]) or None
                steps = zip(answer["forecast"]["dates"], answer["forecast"]["quantiles"], strict=True)
                yield from ((name, self.written(time), step, *row, kinds, None) for step, (time, row) in enumerate(steps, 1))
            yield from ((name, None, None, *blank, None, fault) for name, fault in faults)

    def with_panel(self, series: DataFrame, sample: int, until: str) -> "Job":
        """One executor learns what a `sample` of the series have in common, and all of them then borrow from that."""
        settings = {**self.settings, "until": until}

        def learn(rows: Any) -> list[Json]:
            panel = [{"id": str(name), **own} for name, own in self.read(list(rows))[0]]
            return self.ask([{**settings, "panel": panel, "share": True, "horizon": None, "deadline_seconds": None}])

        drawn = series.orderBy(functions.xxhash64("unique_id")).limit(sample)
        (answer,) = drawn.rdd.coalesce(1).mapPartitions(learn).collect()
        if "error" in answer:
            raise SystemExit(f"the panel failed: {answer['error']['message']}")
        return Job(self.ask, {**settings, "shared": answer["shared"]}, self.regressors)


def with_timestamps(table: DataFrame) -> DataFrame:
    """Turns nanoseconds into timestamps."""
    ds = functions.col("ds")
    if table.schema["ds"].dataType != types.LongType() or table.where(functions.abs(ds) >= NANOSECONDS_FROM).isEmpty():
        return table
    return table.withColumn("ds", functions.timestamp_micros(functions.expr("ds div 1000")).cast("timestamp_ntz"))


def run(table: DataFrame, job: Job, sample: int | None) -> DataFrame:
    if missing := {"unique_id", "ds", "y", *job.regressors} - set(table.columns):
        raise SystemExit(f"the table has no column {', '.join(sorted(missing))}; it has {', '.join(table.columns)}")
    table = with_timestamps(table)
    kind = table.schema["ds"].dataType
    # As text, a timestamp is in the session's zone and not the worker's, and a bad value fails only its own series.
    ds: Column = functions.col("ds").cast("string")
    if kind == types.TimestampType() and job.settings["time_zone"]:
        ds = functions.concat(ds, functions.lit("Z"))
    point = functions.struct(ds, *(table[f"`{name}`"].cast("string") for name in ("y", *job.regressors)))
    # Left alone, Spark would judge the partitions by their bytes, and put many slow series in one.
    partitions = 4 * table.sparkSession.sparkContext.defaultParallelism
    series = table.repartition(partitions, "unique_id").groupBy("unique_id").agg(functions.collect_list(point))
    if sample:
        latest = table.where(functions.col("y").try_cast("double").isNotNull() & ~functions.isnan(functions.col("y").try_cast("double")))
        job = job.with_panel(
            series, sample, latest.select(functions.max_by(ds, functions.struct(functions.length(ds), ds))).collect()[0][0]
        )

    schema = types.StructType().add("unique_id", table.schema["unique_id"].dataType).add("ds", "string").add("step", "integer")
    for probability in job.settings["probabilities"]:
        schema.add(f"q{100 * probability:g}".replace(".", "_"), "double")
    rows = series.rdd.mapPartitions(lambda own: job.forecast(iter(own)))
    forecasts = table.sparkSession.createDataFrame(rows, schema.add("warnings", "string").add("error", "string"), verifySchema=False)
    coming = functions.col("ds").cast(kind)
    if kind == types.TimestampType() and job.settings["time_zone"]:
        # A day starts at midnight in the zone. A time of day has its offset.
        is_day = functions.length("ds") == len("2024-01-31")
        coming = functions.when(is_day, functions.to_utc_timestamp(coming, job.settings["time_zone"])).otherwise(coming)
    return forecasts.withColumn("ds", coming)


def numbers(text: str) -> list[float]:
    return [float(word) for word in text.split(",")]


def is_csv(uri: str) -> bool:
    return ".csv" in os.path.basename(uri.rstrip("/")).lower()


def parse(words: list[str] | None = None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--service", help="the service, built for the executors; a path or any URI that Spark reads")
    parser.add_argument("--input", required=True, help="CSV if its name has .csv in it, and otherwise Parquet")
    parser.add_argument("--output", required=True, help="a folder that does not exist yet; CSV or Parquet by the same rule")
    parser.add_argument("--horizon", type=int, required=True)
    parser.add_argument("--periods", type=numbers, help="the lengths of the seasons, or 1 for none; from the dates unless given")
    parser.add_argument("--quantiles", type=numbers, default=[0.05, 0.25, 0.5, 0.75, 0.95])
    parser.add_argument("--deadline-seconds", type=float, help="for each series; it needs --service")
    parser.add_argument("--regressors", type=lambda text: text.split(","), default=[], help="columns; the coming rows have no y")
    parser.add_argument("--country", help="a code such as DE, for its holidays")
    parser.add_argument("--time-zone", help="the zone whose clock the seasons follow, such as Europe/Berlin")
    parser.add_argument("--panel", type=int, metavar="SAMPLE", help="every series borrows from what so many of them have in common")
    args = parser.parse_args(words)
    if args.horizon < 1 or not all(0 < probability < 1 for probability in args.quantiles):
        parser.error("the horizon must be at least 1, and each quantile between 0 and 1")
    if args.deadline_seconds is not None and not args.service:
        parser.error("--deadline-seconds needs --service")
    return args


def forecast_file(spark: SparkSession, args: argparse.Namespace) -> None:
    if args.service:
        spark.sparkContext.addFile(args.service)
    ask: Backend = partial(ask_service, os.path.basename(args.service)) if args.service else ask_package
    settings = {
        "model": {"kind": "auto", "periods": args.periods},
        "probabilities": args.quantiles,
        **{name: getattr(args, name) for name in ("horizon", "deadline_seconds", "country", "time_zone")},
    }
    formats: list[Json] = [CSV if is_csv(uri) else {"format": "parquet"} for uri in (args.input, args.output)]
    run(spark.read.load(args.input, **formats[0]), Job(ask, settings, args.regressors), args.panel).write.save(args.output, **formats[1])


if __name__ == "__main__":
    arguments = parse()
    with SparkSession.builder.appName("skewcast").config(map=dict(SPARK)).getOrCreate() as session:
        forecast_file(session, arguments)
