import numpy as np

from ionodask.core.cached_tables import cached_table


def test_a_table_is_made_once_and_again_if_damaged(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    calls = []

    def check(times):
        table = cached_table(lambda: calls.append(1) or np.arange(999.0), __file__, "table")
        assert table.tolist() == list(range(999)) and len(calls) == times

    check(1)
    check(1)
    (path,) = tmp_path.glob("*/*")
    whole = path.read_bytes()
    for times, damaged in enumerate([b"", whole[:500], whole[:4000] + b"odd" + whole[4003:]], 2):
        path.write_bytes(damaged)
        check(times)
