"""`rfloc compare` on folders that carry their own options."""

import json
import shutil

import pytest
from support.rfloc import rfloc
from support.sweeps import read_rows

from rf_localization import locate

# The anchors hear `n` at the levels of (13, 5), which is 3 m outside the area and 4 m from it.
HALL = {
    "anchors.csv": "id,x,y\na,0,0\nb,10,0\nc,0,10\n",
    "truth.csv": "id,x,y\nn,9,5\n",
    "links.csv": "receiver,sender,rss\na,b,-65\nb,a,-65\na,c,-65\n"
    "a,n,-68.5975\nb,n,-59.1435\nc,n,-68.5975\n",
    "options": "--area=0,0,10,10\n",
}
RANGES_ONLY = {
    **HALL,
    "links.csv": "receiver,sender,time,range\nn,a,0,10.3\nn,b,1,5.1\nn,c,2,10.3\n",
    "options": "--area=0,0,10,10 --max-speed 5\n",
}


@pytest.fixture
def sites(tmp_path):
    for name, files in (("hall", HALL), ("lawn", RANGES_ONLY)):
        (tmp_path / "sites" / name).mkdir(parents=True)
        for file, text in files.items():
            (tmp_path / "sites" / name / file).write_text(text)
    (tmp_path / "sites" / "README.md").write_text("# Sites\n")
    return tmp_path / "sites"


@pytest.fixture
def compare(tmp_path):
    def run(*arguments, methods="trilateration"):
        return rfloc("compare", *arguments, "--methods", methods, "-j", 1, "--out", tmp_path)

    return run


def test_a_folder_of_sites_is_scored_with_and_without_each_area(sites, compare, tmp_path):
    assert compare(sites, methods="trilateration,amorphous").status == 0
    table = (tmp_path / "table.md").read_text("utf-8")
    assert "| source | trilateration |\n| --- | --- |\n| hall | 1.00 / 4.00 |\n" in table
    assert "| lawn | needs RSS |" in table and "| amorphous | needs range |" in table

    hall = sites / "hall"
    files = {"anchors": hall / "anchors.csv", "truth": hall / "truth.csv"}
    located = locate(hall / "links.csv", **files, method="trilateration", area=(0, 0, 10, 10))
    assert located.score.mean == pytest.approx(4, abs=0.01)  # only a comparison clips
    size = located["n"].covariance.trace() ** 0.5
    assert float(read_rows(tmp_path / "results.csv")[0]["ellipse_size"]) == pytest.approx(
        size, rel=0.01
    )
    assert f"| hall | {size:.2f} / " in table

    again = compare(*sorted(sites.iterdir()), methods="trilateration,amorphous")
    assert "8 trials, 8 of them stored" in again.err and "README.md" in again.err
    assert (tmp_path / "table.md").read_text("utf-8") == table


@pytest.mark.parametrize(
    ("options", "row"),
    [
        (["--area", "hall=0,0,11,10"], "| hall | 2.00 / 4.00 |"),
        (["--areas", "with"], "| method | hall |\n| --- | --- |\n| trilateration | 1.00 |"),
        (["--areas", "without"], "| hall (no area) |\n| --- | --- |\n| trilateration | 4.00 |"),
    ],
)
def test_the_command_line_wins_over_the_file(sites, compare, tmp_path, options, row):
    assert compare(sites / "hall", *options).status == 0
    assert row in (tmp_path / "table.md").read_text("utf-8")


def test_a_bad_options_file_or_a_site_without_links_is_refused(sites, compare):
    (sites / "lawn" / "links.csv").unlink()
    assert compare(sites).refused("lawn/links.csv")
    (sites / "hall" / "options").write_text("--area wide")
    assert compare(sites).refused("hall/options", "'wide' is not XMIN")


def test_many_sources_are_rows(sites, compare, tmp_path):
    copies = [shutil.copytree(sites / "hall", tmp_path / f"h{n}") for n in range(9)]
    assert compare(*copies, "--areas", "with").status == 0
    assert "| h7 | 1.00 |\n| h8 | 1.00 |\n" in (tmp_path / "table.md").read_text("utf-8")


def test_a_journal_from_before_clipping_resumes_and_is_pointed_out(compare, tmp_path):
    row = {"mean_error": 10.0, "placed": 1.0, "coverage": 0.9}
    # The name and the key are as the first release wrote them.
    trial = {"name": "scenarios, source open, dv-hop, seed 0", "key": "b7d5f425ed9536bc-0"}
    entry = {**trial, "rows": [row], "problem": "", "code": ""}
    (tmp_path / "journal.jsonl").write_text(json.dumps(entry) + "\n")
    resumed = compare("open", "--seeds", 1, methods="dv-hop")
    assert "1 of them stored" in resumed.err and "dv-hop were not clipped" in resumed.err
    assert "0.50" in resumed.out
    rerun = compare("open", "--seeds", 1, "--rerun", "dv-hop", methods="dv-hop")
    assert rerun.status == 0 and "0.50" not in rerun.out and "warning" not in rerun.err


def test_set_changes_the_scenarios(sites, compare, tmp_path):
    changes = ["--set", "duration=2", "--set", "devices.robot.count=3"]
    assert compare("room", *changes).refused("score_after leaves no step")
    assert compare("room", *changes, "--set", "score_after=1", "--seeds", 1).status == 0
    assert "count: 3" in (tmp_path / "settings.yaml").read_text("utf-8")
    assert compare("room", "--set", "seed=3").refused("--seeds")
    assert compare(sites, *changes).refused("no SOURCE is one")
