"""Confidence intervals, verdicts and the ranking."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import ionodask
from ionodask.analysis.collocation import nearest_in_time
from ionodask.analysis.validation.scores import score
from ionodask.analysis.validation.tally import BLOCKS, Tally, terms_of


def scored(errors, seconds):
    """`errors` is on (product, trial, pair); each trial is a row of the table."""
    products, trials, pairs = errors.shape
    terms = terms_of(10 + errors.reshape(products, -1), np.full(trials * pairs, 10.0), 0.0)
    tally = Tally.of({"trial": np.arange(trials).repeat(pairs)}, np.tile(seconds, trials), terms)
    return score(tally, list("abc")[:products])


@pytest.mark.parametrize("step", [3600, 86400])
def test_with_one_pair_a_block_the_intervals_are_students(step):
    errors = np.random.default_rng(0).normal(0.5, 1, (2, 1, 20))
    table = scored(errors, step * np.arange(20))
    a, b = errors[:, 0]
    assert table.loc[0, ["bias_low", "bias_high"]].tolist() == pytest.approx(
        stats.ttest_1samp(a, 0).confidence_interval()
    )
    assert table.loc[1, ["mae_change_low", "mae_change_high"]].tolist() == pytest.approx(
        stats.ttest_rel(abs(b), abs(a)).confidence_interval()
    )


def test_intervals_hold_the_truth_when_a_days_pairs_share_their_error():
    rng, days = np.random.default_rng(1), np.arange(BLOCKS).repeat(3)
    shared = rng.normal(0, 0.6, (2, 3000, BLOCKS))[..., days]
    errors = shared + rng.normal(0, 0.8, shared.shape)
    table = scored(errors, days * 86400 + rng.uniform(0, 86400, len(days)))
    second = table[table.profiles == "b"]
    for name, true in {"bias": 0, "rms": 1, "mae": (2 / np.pi) ** 0.5, "rms_change": 0}.items():
        assert (
            0.93 < ((second[f"{name}_low"] < true) & (second[f"{name}_high"] > true)).mean() < 0.97
        )
    assert 0.93 < (second.verdict == "undecided").mean() < 0.97


def test_pairing_shows_a_gain_that_separate_intervals_hide():
    base = np.random.default_rng(2).normal(0, 1, (1, 40))
    table = scored(np.stack([base, 0.98 * base, 1.02 * base]), 86400 * np.arange(40))
    assert table.verdict.tolist() == ["baseline", "better", "worse"]
    assert table["rank"].tolist() == [2, 1, 3]
    assert table.mae_high[1] > table.mae[2]


def test_too_few_blocks_give_no_interval_and_no_verdict():
    table = scored(np.array([[[2.0] * 50], [[1.0] * 50]]), np.linspace(0, 3 * 3600 - 1, 50))
    assert table.bias_low.isna().all() and table.verdict[1] == "undecided"


def test_ranking(cli, tmp_path):
    cases = {"A": [1, 2, 3], "B": [2, 2, 5], "C": [4, 4, 4], "NA": [3, 1, 2]}
    rows = [
        {"profiles": name, "station": station, "quantity": "fof2", "altitude": np.nan, "mae": mae}
        for station, errors in cases.items()
        for name, mae in zip("xyz", errors, strict=True)
    ]
    result = ionodask.validate.ranking(pd.DataFrame(rows)).set_index("profiles")
    assert result[["cases", "best", "worst"]].T.to_dict("list") == {
        "y": [4, 2, 0],
        "x": [4, 2, 1],
        "z": [4, 0, 2],
    }
    pd.DataFrame(rows).to_csv(path := tmp_path / "t.csv", index=False)
    assert cli("validate", "ranking", path, path, "--out", tmp_path / "r.csv").code == 0
    assert pd.read_csv(tmp_path / "r.csv").worst.tolist() == [0, 2, 4]
    assert "is not from `validate`" in cli("validate", "ranking", tmp_path / "r.csv").err


@given(st.sets(st.integers(0, 50)), st.integers(-10, 60), st.integers(0, 10))
def test_nearest_in_time(times, target, tolerance):
    times = sorted(times)
    near = [
        (abs(time - target), at) for at, time in enumerate(times) if abs(time - target) <= tolerance
    ]
    found = nearest_in_time(np.array(times, float), np.array([target]), tolerance)
    assert found.tolist() == [min(near)[1] if near else -1]
