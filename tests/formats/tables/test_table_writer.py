import csv

import pandas as pd
import pytest

from ionodask.core.errors import IonodaskError
from ionodask.formats.tables.table_writer import csv_parts, write_csv


def test_text_stays_text_and_numbers_stay_numbers(tmp_path):
    risky = ["=A1", "+x", "-x", "@x", " =A1", "09429", "1E234"]
    plain = ["SAA0K", "a,b", "São", "2021.0390"]
    write_csv(pd.DataFrame({"station": risky + plain, "bias": -1.5}), tmp_path / "new" / "t.csv")
    with (tmp_path / "new" / "t.csv").open(encoding="utf-8") as file:
        stations, biases = zip(*list(csv.reader(file))[1:], strict=True)
    assert list(stations) == [f"'{name}" for name in risky] + plain
    assert set(biases) == {"-1.5"}


def test_a_failure_leaves_the_old_file(tmp_path):
    (path := tmp_path / "t.csv").write_text("old")
    with pytest.raises(KeyError), csv_parts(path, ["a"]) as add:
        add(pd.DataFrame({"a": [1]}))
        add(pd.DataFrame({"b": [2]}))
    assert [each.read_text() for each in tmp_path.iterdir()] == ["old"]


def test_a_link_is_written_through_and_a_folder_refused(tmp_path):
    (tmp_path / "link.csv").symlink_to(tmp_path / "real.csv")
    write_csv(pd.DataFrame({"a": [1]}), tmp_path / "link.csv")
    assert (tmp_path / "real.csv").read_text() == "a\n1\n"
    with pytest.raises(IonodaskError, match="is a folder"):
        write_csv(pd.DataFrame(), tmp_path)
