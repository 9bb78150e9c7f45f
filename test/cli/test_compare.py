import json
import shutil
from dataclasses import replace

import numpy as np
import pytest
from support.rfloc import rfloc
from support.sweeps import read_rows

from rf_localization.core.settings import Settings
from rf_localization.evaluation.experiments.comparison import STANDARD, plan_comparison
from rf_localization.evaluation.experiments.sources import Recorded


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("compare") / "lab"
    assert rfloc("simulate", "open", "--out", folder).status == 0
    return folder


def test_scenarios_and_data_share_one_table_and_one_method_can_be_rerun(site, tmp_path):
    options = ["--methods", "dv-hop,amorphous", "--seeds", 2, "--jobs", 1, "--out", tmp_path]
    arguments = ["compare", "open", site, "--area", "lab=0,0,100,100", "--redraw-anchors", *options]
    assert rfloc(*arguments).status == 0
    rows = read_rows(tmp_path / "results.csv")
    first = {row["source"]: row for row in reversed(rows) if row["method"] == "dv-hop"}
    # The folder holds the scenario's seed 0, and is scored in metres at a range of 20.
    assert float(first["lab"]["mean_error"]) == pytest.approx(
        20 * float(first["open"]["mean_error"]), rel=1e-3
    )
    assert first["lab redrawn"]["mean_error"] != first["lab"]["mean_error"]
    table = (tmp_path / "table.md").read_text()
    assert f"| dv-hop | {float(first['lab']['mean_error']):.2f} | " in table
    assert "| amorphous | needs range | needs range |" in table

    assert "10 trials, 5 of them stored" in rfloc(*arguments, "--rerun", "dv-hop").err
    added = (tmp_path / "journal.jsonl").read_text().splitlines()[11:]
    assert [json.loads(line)["name"].split(", ")[2] for line in added] == ["dv-hop"] * 5
    assert read_rows(tmp_path / "results.csv") == rows
    assert rfloc(*arguments, "--range", 20).refused("other settings")


def test_redrawn_anchors_are_as_many_and_stand_where_they_were_surveyed(site):
    source = replace(Recorded.open(site, Settings()), redraw_anchors=True)
    first, second = source.load(0), source.load(1)
    anchors = first.recording.anchors
    assert len(set(anchors.ids)) == 20
    assert set(anchors.ids) != set(second.recording.anchors.ids)
    rows = [first.truth.rows[device][0] for device in anchors.ids]
    assert np.array_equal(anchors.xy, first.truth.xy[rows])
    assert first.settings == Settings()


def test_changed_data_is_other_settings(site, tmp_path):
    copy = shutil.copytree(site, tmp_path / "lab")
    same = Recorded.open(copy, Settings()).identity
    (copy / "links.csv").write_text("".join((site / "links.csv").read_text().splitlines(True)[:-1]))
    assert Recorded.open(site, Settings()).identity == same
    assert Recorded.open(copy, Settings()).identity != same


def test_of_the_standard_scenarios_only_the_moving_one_skips_steps():
    [study] = plan_comparison(STANDARD, {}, ["dv-hop"], range(1))
    skipped = {case.point["source"]: case.task.scoring.after for case in study.cases}
    assert {name: time for name, time in skipped.items() if time} == {"mobile": 20}


def test_a_scenario_says_from_when_it_is_scored_and_one_with_no_range_is_in_metres():
    [study] = plan_comparison(["room", "mobile"], {}, ["dv-hop"], range(1))
    assert [(case.task.scoring.after, case.unit) for case in study.cases] == [(60, "m"), (20, "R")]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--area", "labb=0,0,1,1"], "did you mean 'lab'"),
        (["--area", "0,0,1"], "XMIN,YMIN,XMAX,YMAX"),
        (["--max-speed", "fast"], "--max-speed must be a number"),
        (["--max-speed", "1"], "needs a time column"),
        (["--methods", "dvhop"], "did you mean 'dv-hop'"),
    ],
)
def test_a_wrong_option_is_refused(site, tmp_path, options, words):
    outcome = rfloc("compare", site, "--methods", "centroid", "--out", tmp_path, *options)
    assert outcome.refused(words)


def test_sources_that_cannot_serve_are_refused(tmp_path):
    options = ["--methods", "centroid", "--out", tmp_path / "out"]
    assert rfloc("compare", tmp_path, *options).refused("links.csv")
    assert rfloc("compare", "open", "--range", 5, *options).refused("no SOURCE is one")
    assert rfloc("compare", "open", "--redraw-anchors", *options).refused("nothing moves")
