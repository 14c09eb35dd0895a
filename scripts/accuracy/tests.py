"""Tests of the runner, on small files that they make: `SKEWCAST_SERVICE=PATH python3 scripts/accuracy/tests.py`."""

import contextlib
import gzip
import io
import os
import runpy
import tempfile
import unittest
import zipfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from random import Random
from statistics import NormalDist, fmean
from unittest import mock

import catalogue
import derive
import files
import fingerprint
import formats
import horizons
import laws
import losses
import processes
import published
import service
import simulated
from common import Fault, Panel, Values, table
from kinds import KINDS

TSF = "# A note\n@attribute series_name string\n@attribute start_timestamp date\n@data\n"
ONE_TWO = TSF + "T1:2000-01-01 00-00-00:1,2\n"


def flat(value: float) -> losses.Quantiles:
    return dict.fromkeys(losses.DECILES + losses.WIDE, value)


class InFolder(unittest.TestCase):
    def setUp(self) -> None:
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        self.folder = Path(folder.name)

    def write(self, name: str, content: str | bytes) -> Path:
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path


class Formats(unittest.TestCase):
    def test_each_format(self) -> None:
        self.assertEqual(formats.tsf(ONE_TWO + "T2:2000-01-01 00-00-00:?,1e1\n"), {"T1": [1, 2], "T2": [None, 10]})
        self.assertEqual(formats.m4('"V1","V2","V3"\n"W1","1","2"\n"W2","3",\n'), {"W1": [1, 2], "W2": [3]})
        self.assertEqual(formats.matrix("1,2\n3,4\n"), {"1": [1, 3], "2": [2, 4]})
        self.assertEqual(formats.columns("id,y\nA,1\nB,2\nA,3\n", ("y",), ("id", "A")), {"y": [1, 3]})
        self.assertEqual(formats.tsdl("River, 1913\n#Station 5\n  1 2\n3\n\n"), {"value": [1, 2, 3]})
        self.assertEqual(formats.tsdl(" 0\n 7\n"), {"value": [0, 7]})
        self.assertEqual(formats.m3('{"N1": {"period": ["OTHER"], "x": [1], "xx": [2]}}'), {"OTHER/N1": [1, 2]})

    def test_faults_name_their_cause(self) -> None:
        cases: list[tuple[Callable[[str], Panel], str, str]] = [
            (formats.tsf, TSF, "no series"),
            (formats.tsf, TSF + "T1:2000-01", "line 5 has 1 attributes"),
            (formats.tsf, TSF + "T1:2000:1,", "line 5: '' is not a number"),
            (formats.tsf, ONE_TWO + "T1:2000:3", "line 6: a second series"),
            (formats.m4, 'V1,V2\nW1,"1', "line 2: unexpected end"),
            (formats.m4, "V1,V2,V3\nW1,,2", "line 2: '' is not a number"),
            (formats.matrix, "1,2\n3", "line 2 has 1 fields, but line 1 has 2"),
            (formats.matrix, "1,nan", "'nan' is not a number"),
            (formats.matrix, "# 1,2", "no rows"),
            (catalogue.VALUE, "time;value\n1;2", "one column 'value', but reads 'time;value'"),
            (formats.tsdl, "River\n1\nend", "line 3: 'end'"),
            (formats.m3, '{"N1": {"x": [1', "not the JSON"),
            (formats.m3, "[]", "not the JSON"),
        ]
        for parse, text, cause in cases:
            with self.subTest(text), self.assertRaisesRegex(Fault, cause):
                parse(text)


class Files(InFolder):
    def test_packings_and_encodings(self) -> None:
        with zipfile.ZipFile(self.folder / "a.zip", "w") as archive:
            archive.writestr("a.tsf", ("# Š\n" + ONE_TWO).encode("cp1252"))
        self.write("deep/b.tsf.gz", gzip.compress(ONE_TWO.encode()))
        self.write("c.tsf", ONE_TWO.replace("\n", "\r\n").encode("utf-16"))
        for name in ("a.tsf", "b.tsf", "b.tsf.gz", "c.tsf", "c.tsf.gz"):
            path = files.find(self.folder, name)
            assert path is not None
            self.assertEqual(files.read(path, formats.tsf), {"T1": [1, 2]})

    def test_the_publishers_path_comes_first(self) -> None:
        shallow, deep = self.write("z/a.dat", "1"), self.write("clone/monthly/a.dat", "1")
        self.assertEqual(files.find(self.folder, "monthly/a.dat"), deep)
        self.assertEqual(files.find(self.folder, "annual/a.dat"), shallow)

    def test_faults_name_the_file(self) -> None:
        cases = [
            ("a.gz", gzip.compress(b"1,2")[:-9], "cut short"),
            ("a.zip", b"PK\x03\x04", "cut short"),
            ("a.txt", b"", "empty"),
            ("a.txt", b"\n<!DOCTYPE html>", "web page"),
            ("a.txt", b"1,\xff", "line 1"),
        ]
        for name, content, cause in cases:
            with self.subTest(content), self.assertRaisesRegex(Fault, f"{name}: .*{cause}"):
                files.read(self.write(name, content), formats.matrix)

    def test_m4_joins_its_halves(self) -> None:
        self.write("Weekly-train.csv", "V1,V2,V3\nW1,1,2\nW2,3,\n")
        self.write("Weekly-test.csv", "V1,V2\nW1,4\nW2,5\n")
        load = partial(catalogue.DATA_SETS["m4_weekly"].load, self.folder)
        self.assertEqual(load()[0], {"W1": [1, 2, 4], "W2": [3, 5]})
        self.write("Weekly-test.csv", "V1,V2\nW1,4\n")
        self.assertRaisesRegex(Fault, "Weekly-test.csv: the series 'W2'", load)


class Deriving(unittest.TestCase):
    def test_blocks_are_whole(self) -> None:
        panel: Panel = {"a": [1, 2, 3, 5, None, 6, 7]}
        self.assertEqual(derive.blocks(panel, 2, sum), {"a": [3, 8, None]})
        self.assertEqual(derive.blocks(panel, 2, fmean, skip=1), {"a": [4, None]})

    def test_months_follow_the_calendar(self) -> None:
        ones: Values = [1] * 90
        self.assertEqual(derive.months({"a": ones}, 1969, sum), {"a": [31, 28, 31]})
        self.assertEqual(derive.months({"a": ones}, 1972, sum), {"a": [31, 29]})

    def test_rounding(self) -> None:
        self.assertEqual(derive.rounded({"a": [1.2500001, 0, None]}, 6), {"a": [1.25, 0, None]})

    def test_windows_count_from_the_end(self) -> None:
        cuts = published.windows({"a": [1, 2, 3, 4, 5], "b": [1, 2, None, None, None]}, horizon=2, count=2)
        self.assertEqual(cuts, [("a", 0, [1, 2, 3], [4, 5]), ("a", 1, [1], [2, 3]), ("b", 1, [1], [2, None])])

    def test_fingerprint(self) -> None:
        self.assertEqual(fingerprint.of({"a": [5, None, 2], "b": [-3]}), (2, 4, 1, 5 + 3 * 2 + 2 * 3))

    def test_every_data_set_has_a_fingerprint(self) -> None:
        self.assertEqual(table("fingerprints").keys(), catalogue.DATA_SETS.keys())
        self.assertLessEqual(table("tasks").keys() | table("one_step").keys(), catalogue.DATA_SETS.keys())


class Losses(unittest.TestCase):
    def test_pinball(self) -> None:
        # 3 over the 10% quantile costs 0.3, and 5 under the 90% one costs 0.5.
        self.assertAlmostEqual(losses.pinball([(4, {0.1: 1, 0.9: 9})], (0.1, 0.9)), 0.4)

    def test_coverage_includes_the_ends_and_skips_gaps(self) -> None:
        self.assertEqual(losses.coverage(losses.paired([1, None, 2], [flat(1)] * 3)), 0.5)

    def test_task_loss(self) -> None:
        # The loss of a point forecast is its absolute error over the value's size.
        cases = [("1/x", 10, 8), ("2/x", -30, -24), ("1/y", 0.5, 0)]
        scored = [(published.Window(name, 0, [], []), [(float(y), flat(point))]) for name, y, point in cases]
        self.assertAlmostEqual(published.task_loss(scored, by_column=False), 8.5 / 40.5)
        self.assertAlmostEqual(published.task_loss(scored, by_column=True), (8 / 40 + 0.5 / 1) / 2)

    def test_past_quantiles(self) -> None:
        self.assertEqual(list(horizons.past_quantiles([4, None, 1, 3, 2]).values()), [1, 1, 1, 2, 3, 4, 4, 4, 4])

    def test_an_answer_must_be_whole(self) -> None:
        request = {"id": "a", "horizon": 1}
        self.assertEqual(service.quantiles('{"forecast": {"quantiles": [[2]]}}', request, [0.5]), [{0.5: 2}])
        for answer in ('{"error": {"message": "no"}}', '{"forecast": {"quantiles": [[null]]}}', "{}", "no"):
            self.assertRaises(Fault, service.quantiles, answer, request, [0.5])


class Truth(unittest.TestCase):
    def test_expected_scores_are_the_means_of_plain_ones(self) -> None:
        law, forecast = laws.Law([3, 0, 1, 1, 12]), dict(zip(losses.WIDE, [-1.0, 1, 1, 1, 2, 2.5, 3, 3, 20]))
        outcomes = [(y, forecast) for y in law.values]
        self.assertAlmostEqual(law.pinball(forecast), losses.pinball(outcomes))
        self.assertAlmostEqual(law.coverage(forecast), losses.coverage(outcomes))

    def test_an_autoregression_has_its_textbook_law(self) -> None:
        draw = processes.around(Random(0), [0.0] * 8, processes.Noise(2, 0.5, 0.5, 1), 2, [], unseen=1)
        known = NormalDist((draw.past[-2] or 0) / 8, 2 * (1 + 1 / 4 + 1 / 16) ** 0.5)
        self.assertAlmostEqual(draw.truth[1].quantiles()[0.9], known.inv_cdf(0.9), delta=0.01)

    def test_each_kind_covers_its_own_futures(self) -> None:
        gaps = []
        for kind in KINDS:
            pairs = [pair for draw in simulated.draws(kind).values() for pair in zip(draw.future, draw.truth)]
            future, truth = zip(*pairs)
            quantiles = [law.quantiles() for law in truth]
            seen = losses.coverage(losses.paired(list(future), quantiles))
            gaps.append(seen - fmean(map(laws.Law.coverage, truth, quantiles)))
            self.assertLess(abs(gaps[-1]), 0.1, kind)
        self.assertLess(abs(fmean(gaps)), 0.02)

    def test_the_series_repeat(self) -> None:
        first, second = ([draw.past for draw in simulated.draws("launch").values()] for _ in range(2))
        self.assertEqual(first, second)


class Command(InFolder):
    def run_it(self, *args: str, folder: bool = True) -> tuple[object, str]:
        with (
            mock.patch("sys.argv", ["accuracy", *([str(self.folder)] if folder else []), *args]),
            contextlib.redirect_stdout(io.StringIO()) as printed,
            self.assertRaises(SystemExit) as ended,
        ):
            runpy.run_path(str(Path(__file__).with_name("__main__.py")), run_name="__main__")
        return ended.exception.code, printed.getvalue()

    def test_an_absent_source_is_named(self) -> None:
        status, printed = self.run_it("--only", "cif")
        self.assertEqual(status, 1)
        self.assertRegex(printed, "skipped: needs cif_2016_dataset.tsf .* https://zenodo.org/record/4656042")

    def test_other_series_are_refused(self) -> None:
        self.write("cif_2016_dataset.tsf", ONE_TWO)
        status, printed = self.run_it("--only", "cif")
        self.assertEqual(status, 1)
        self.assertRegex(printed, "error: .*cif_2016_dataset.tsf: .*gives 1 series, 2 values.*in place of 72 series")

    @unittest.skipUnless("SKEWCAST_SERVICE" in os.environ, "SKEWCAST_SERVICE is not set")
    def test_end_to_end(self) -> None:
        # A year of 125s after five of about 100: a forecast of 100 loses 25 / 125, and covers none.
        values = [100 + (i * i % 17 - 8) / 100 for i in range(60)] + [125] * 12
        self.write("cif_2016_dataset.tsf", TSF + "T1:2000-01-01 00-00-00:" + ",".join(map(str, values)))
        with mock.patch("fingerprint.check"):
            status, printed = self.run_it(os.environ["SKEWCAST_SERVICE"], "--only", "cif")
        self.assertEqual(status, 0, printed)
        self.assertAlmostEqual(float(printed.partition("loss")[2].split()[0]), 0.2, delta=0.005)
        self.assertRegex(printed, r"Only 1 of 20, so not the documented figures: 18\.\d+ of TiRex.* covers 0\.0%")

    @unittest.skipUnless("SKEWCAST_SERVICE" in os.environ, "SKEWCAST_SERVICE is not set")
    def test_simulated_series_need_no_folder(self) -> None:
        status, printed = self.run_it(os.environ["SKEWCAST_SERVICE"], "--only", "promotion", folder=False)
        self.assertEqual(status, 0, printed)
        self.assertRegex(printed, r"Only 1 of 16, so not the documented figures: 1\.\d+ of the truth")


if __name__ == "__main__":
    unittest.main()
