import signal
import threading

import numpy as np
import pandas as pd
import pytest
import skewcast
from skewcast import _tables


def test_other_threads_run_and_ctrl_c_stops_the_work(rng, monkeypatch):
    count, done = 3000, []
    table = pd.DataFrame({"unique_id": np.repeat(range(count), 60), "ds": np.tile(range(60), count), "y": rng.normal(size=60 * count)})
    has_begun = threading.Event()

    def update(bar, more):
        done.append(more)
        has_begun.set()

    # A process that a script starts in the background ignores the signal otherwise.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    monkeypatch.setattr(_tables.tqdm, "update", update)
    threading.Thread(target=lambda: has_begun.wait(60) and signal.raise_signal(signal.SIGINT)).start()
    with pytest.raises(KeyboardInterrupt):
        skewcast.forecast(table, 1, threads=1)
    assert max(done) < count
