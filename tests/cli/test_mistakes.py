"""Every command reads names alike, and refuses a bad place for its results before it works."""

import os

import pytest

from ionodask import IonodaskError
from ionodask.core.options import as_names, choose, choose_several
from ionodask.formats.cdaac.missions import choose_missions
from ionodask.formats.output import check_folder, check_out

#: Each ends where the name of its file goes.
WRITERS = {
    "coverage {} --out": ".nc",
    "coverage {} --daily": ".csv",
    "validate ionosondes {} --out": ".csv",
    "validate insitu {} --pairs": ".csv",
    "validate profiles {} --out": ".csv",
    "assess grid {} --out": ".csv",
    "assess ionosondes {} --out": ".csv",
    "assess positioning {} --gnss . --out": ".csv",
    "maps sample {} --latitude 0 --longitude 0 --out": ".csv",
    "plot coverage {} --out": ".png",
    "plot vtec {} --out": ".svg",
    "report {}": ".html",
    "export {} abel": ".nc",
    "export {} simg": ".11i",
}


@pytest.mark.parametrize("command", WRITERS)
def test_a_bad_out_is_refused_before_the_work(command, simulated_store, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(
        "ionodask.core.local_cluster.local_cluster", lambda _: pytest.fail("it began")
    )
    ending = WRITERS[command]
    (tmp_path / "file").touch()
    (tmp_path / f"folder{ending}").mkdir()
    words = [word.format(simulated_store) for word in command.split()]
    workers = [] if "vtec" in command else ["--workers", 2]
    for out in (f"file/x{ending}", f"folder{ending}", "x.xlsx", ""):
        outcome = cli(*words, out, *workers)
        assert outcome.code == 1 and not outcome.out
        assert out in outcome.err and len(outcome.err.splitlines()) == 1
    assert len(list(tmp_path.rglob("*"))) == 2


def test_a_place_without_permission(tmp_path, monkeypatch):
    (tmp_path / "old.csv").touch()
    check_out(tmp_path / "not/yet/made.txt", ".csv")
    monkeypatch.setattr(os, "access", lambda *_: False)  # No mode stops root.
    for check, name in ((check_out, "a/b.csv"), (check_out, "old.csv"), (check_folder, "a")):
        with pytest.raises(IonodaskError, match="cannot be written"):
            check(tmp_path / name)


def test_success_says_where_the_result_went(simulated_store, cli, tmp_path):
    out = tmp_path / "new" / "table.csv"
    options = "--profiles", "ABEL", "--reference", "Cdaac", "--by", "year", "--out", out
    outcome = cli("validate", "profiles", simulated_store, *options)
    assert outcome.code == 0 and f"saved {out}" in outcome.err
    assert "abel,cdaac," in out.read_text()


def test_names_in_any_spelling():
    assert as_names(["a,b", " c, a"]) == ["a", "b", "c"]
    assert choose_several("method", "GIM_Grid, abel,Abel", ["abel", "gim-grid"]) == [
        "gim-grid",
        "abel",
    ]
    assert [choose("product", name, ["a-b", "ab", "AB"]) for name in ("A-B", "AB")] == ["a-b", "AB"]
    with pytest.raises(IonodaskError, match="unknown product 'Ab'"):
        choose("product", "Ab", ["ab", "AB"])


def test_a_mission_may_be_absent_but_not_mistyped():
    assert choose_missions("COSMIC-1,Metop", ["metop"]) == ("cosmic1", "metop")
    with pytest.raises(IonodaskError, match="did you mean 'metop'"):
        choose_missions(["champ", "metpo"], ["metop"])
