import numpy as np

from ionodask.store import readings
from ionodask.store.objects import Objects


def test_readings_share_a_record_until_it_is_full_or_their_options_differ(tmp_path):
    objects = Objects.at(str(tmp_path))
    recorder = readings.Recorder(objects)
    given = [("a", 3, {}), ("b", 100_000, {}), ("c", 2, {}), ("d", 1, {"name": "x"})]
    for path, count, options in given:
        keys = np.arange(count, dtype=np.uint64) + ord(path)
        recorder.add([readings.occultations_brought(path, keys, np.zeros(1))], options)
    table = recorder.finish()
    assert table["part"].tolist() == [0, 1, 0, 0]
    for found, (path, count, options) in zip(readings.details(objects, table), given, strict=True):
        assert (found.path, found.options) == (path, options)
        assert found.digests.tolist() == list(range(ord(path), ord(path) + count))
