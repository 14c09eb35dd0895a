"""Forecasts every series of a long table (unique_id, ds, y), and writes a table of quantiles.

    spark-submit job.py --service target/release/examples/service \
        --input s3a://bucket/sales.parquet --output s3a://bucket/forecasts --horizon 12 --periods 12

docs/service.md describes the tables.
"""

import argparse
import calendar
import json
import math
import os
import subprocess
import tempfile
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from datetime import date, datetime, timedelta, timezone
from itertools import islice, pairwise
from typing import Any

from pyspark import SparkFiles
from pyspark.sql import DataFrame, Row, SparkSession, functions, types

Time = int | datetime
Json = dict[str, Any]

# The series that one run of the service gets, which bounds an executor's memory.
BATCH = 500
# The most steps for each row. Times that leave more empty are not evenly spaced.
SPARSEST = 10


@dataclass(frozen=True)
class Timeline:
    """A series on an even grid, with None for each gap, and the time at any step after its end."""

    values: list[float | None]
    after: Callable[[int], Time]


def read_time(text: str | None) -> Time:
    if text is None:
        raise ValueError("a row has no ds")
    try:
        time = int(text) if text.strip().lstrip("-").isdigit() else datetime.fromisoformat(text.strip())
    except ValueError:
        raise ValueError(f"ds {text!r} is neither a whole number nor an ISO date") from None
    return time.astimezone(timezone.utc).replace(tzinfo=None) if isinstance(time, datetime) and time.tzinfo else time


def read_value(text: str | None) -> float | None:
    try:
        value = math.nan if text is None or text.strip() in ("", "NA") else float(text)
    except ValueError:
        raise ValueError(f"y {text!r} is not a number") from None
    return None if math.isnan(value) else value


def clock(times: list[Any]) -> tuple[list[int], Callable[[int], Time]]:
    """Counts the rising `times` in their own unit (steps, months, weekdays or seconds), and gives the way back."""
    first = times[0]
    if isinstance(first, int):
        return times, int
    if all(time.time() == first.time() for time in times):
        for day in (31, max(time.day for time in times)):

            def in_month(count: int, day: int = day) -> datetime:
                year, month = count // 12, count % 12 + 1
                return first.replace(year, month, min(day, calendar.monthrange(year, month)[1]))

            months = [12 * time.year + time.month - 1 for time in times]
            if list(map(in_month, months)) == times:
                return months, in_month
        if (times[-1] - first).days >= 21 and {time.weekday() for time in times} == set(range(5)):
            weekdays = [(time.toordinal() - 1) // 7 * 5 + time.weekday() for time in times]
            return weekdays, lambda count: datetime.combine(date.fromordinal(count // 5 * 7 + count % 5 + 1), first.time())
    return [round((time - first).total_seconds()) for time in times], lambda count: first + timedelta(seconds=count)


def timeline(points: Iterable[tuple[str | None, str | None]]) -> Timeline:
    pairs = [(read_time(ds), read_value(y)) for ds, y in points]
    if len({type(time) for time, _ in pairs}) > 1:
        raise ValueError("ds holds both numbers and dates")
    if len(pairs) < 2:
        raise ValueError("one row does not show the step between times")
    pairs.sort(key=lambda pair: pair[0])
    counts, time_at = clock([time for time, _ in pairs])
    for (before, after), (time, _) in zip(pairwise(counts), pairs):
        if before == after:
            raise ValueError(f"ds {time} is there twice")
    gaps = sorted(after - before for before, after in pairwise(counts))
    step = math.gcd(*gaps)
    if isinstance(pairs[0][0], int) and counts[0] > 9999 and gaps[-1] > step:
        raise ValueError("its ds looks like a date written as a number; make the column one of dates")
    length = (counts[-1] - counts[0]) // step + 1
    # One stray time would make most steps look like gaps.
    if length > SPARSEST * len(counts) or gaps[len(gaps) // 4] > step:
        raise ValueError("its times are not evenly spaced")
    values: list[float | None] = [None] * length
    for count, (_, value) in zip(counts, pairs):
        values[(count - counts[0]) // step] = value
    return Timeline(values, lambda ahead: time_at(counts[-1] + ahead * step))


def ask(service: str, requests: list[Json]) -> list[Json]:
    """Spark gives a task one core. The answers are read as bytes, since Python ends a line of text at U+2028 too."""
    with tempfile.TemporaryFile() as lines:
        lines.writelines(json.dumps(request).encode() + b"\n" for request in requests)
        lines.seek(0)
        done = subprocess.run([service], stdin=lines, stdout=subprocess.PIPE, check=True, env={**os.environ, "RAYON_NUM_THREADS": "1"})
    return [json.loads(line) for line in done.stdout.split(b"\n") if line]


def forecast(service: str, settings: Json, series: Iterator[Row]) -> Iterator[tuple[Any, ...]]:
    """The output's rows for one partition."""
    blank = [None] * len(settings["probabilities"])
    while batch := list(islice(series, BATCH)):
        sound: list[tuple[Any, Timeline]] = []
        for name, points in batch:
            try:
                sound.append((name, timeline(points)))
            except (ValueError, OverflowError) as error:
                yield (name, None, None, *blank, None, str(error))
        answers = ask(SparkFiles.get(service), [{"series": own.values, **settings} for _, own in sound])
        for (name, own), answer in zip(sound, answers, strict=True):
            try:
                if "error" in answer:
                    raise ValueError(answer["error"]["message"])
                times = [str(own.after(step)) for step in range(1, settings["horizon"] + 1)]
            except (ValueError, OverflowError) as error:
                yield (name, None, None, *blank, None, str(error))
                continue
            warnings = ",".join(warning["kind"] for warning in answer["warnings"]) or None
            is_daily = all(time.endswith(" 00:00:00") for time in (*times, str(own.after(0)), str(own.after(-1))))
            for step, (time, quantiles) in enumerate(zip(times, answer["forecast"]["quantiles"]), 1):
                yield (name, time.removesuffix(" 00:00:00") if is_daily else time, step, *quantiles, warnings, None)


def run(table: DataFrame, service: str, settings: Json) -> DataFrame:
    """`service` is the name of a file that the context has been given."""
    if missing := {"unique_id", "ds", "y"} - set(table.columns):
        raise SystemExit(f"the table has no column {', '.join(sorted(missing))}; it has {', '.join(table.columns)}")
    # As text, a timestamp is in the session's zone and not the worker's, and a bad value fails only its own series.
    point = functions.struct(*(functions.col(name).cast("string") for name in ("ds", "y")))
    # Left alone, Spark would judge the partitions by their bytes, and put many slow series in one.
    partitions = 4 * table.sparkSession.sparkContext.defaultParallelism
    series = table.repartition(partitions, "unique_id").groupBy("unique_id").agg(functions.collect_list(point))
    schema = types.StructType().add("unique_id", table.schema["unique_id"].dataType).add("ds", "string").add("step", "integer")
    for probability in settings["probabilities"]:
        schema.add(f"q{100 * probability:g}".replace(".", "_"), "double")
    rows = series.rdd.mapPartitions(lambda own: forecast(service, settings, iter(own)))
    forecasts = table.sparkSession.createDataFrame(rows, schema.add("warnings", "string").add("error", "string"), verifySchema=False)
    return forecasts.withColumn("ds", functions.col("ds").cast(table.schema["ds"].dataType))


def numbers(text: str) -> list[float]:
    return [float(word) for word in text.split(",")]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--service", required=True, help="the service, built for the executors; a path or any URI that Spark reads")
    parser.add_argument("--input", required=True, help="CSV if its name has .csv in it, and otherwise Parquet")
    parser.add_argument("--output", required=True, help="a folder that does not exist yet; CSV or Parquet by the same rule")
    parser.add_argument("--horizon", type=int, required=True)
    parser.add_argument("--periods", type=numbers, help="the lengths of the seasons, or 1 for none; they are detected unless given")
    parser.add_argument("--quantiles", type=numbers, default=[0.05, 0.25, 0.5, 0.75, 0.95])
    parser.add_argument("--deadline-seconds", type=float, help="for each series")
    args = parser.parse_args()
    if args.horizon < 1 or not all(0 < probability < 1 for probability in args.quantiles):
        parser.error("the horizon must be at least 1, and each quantile between 0 and 1")
    model = {"kind": "auto", "periods": args.periods or "detect"}
    settings = {"model": model, "horizon": args.horizon, "probabilities": args.quantiles, "deadline_seconds": args.deadline_seconds}

    with SparkSession.builder.appName("skewcast").config("spark.sql.session.timeZone", "UTC").getOrCreate() as spark:
        spark.sparkContext.addFile(args.service)
        source, sink = ({"format": "csv", "header": True, "escape": '"'} if is_csv(uri) else {"format": "parquet"} for uri in (args.input, args.output))
        run(spark.read.load(args.input, **source), os.path.basename(args.service), settings).write.save(args.output, **sink)


def is_csv(uri: str) -> bool:
    return ".csv" in os.path.basename(uri.rstrip("/")).lower()


if __name__ == "__main__":
    main()
