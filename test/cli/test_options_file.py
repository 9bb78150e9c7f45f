import shlex

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rf_localization.cli.options_file import read_options
from rf_localization.core.errors import InputError, InputWarning
from rf_localization.core.settings import Area, Settings

EXPECTED = Settings(area=Area(-1, 0, 20, 12.5), max_speed=1.5)
EXAMPLES = settings(derandomize=True, deadline=None, max_examples=60)


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("site") / "options"

    def from_text(text, encoding="utf-8"):
        path.write_bytes(text.encode(encoding))
        return read_options(path)

    return from_text


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    "text",
    [
        "--area=-1,0,20,12.5 --max-speed 1.5",
        "# the hall\r\n--area '-1, 0, 20, 12.5'  # padded\r\n--max-speed=1.5\r\n",
        "links.csv --odometry odometry.csv \\\n  --area -1,0,20,12.5 \\\n--max-speed\xa01.5",
    ],
)
def test_options_are_read_however_they_are_laid_out(read, text, encoding):
    assert read(text, encoding) == EXPECTED


def test_no_file_and_an_empty_one_say_nothing(read, tmp_path):
    assert read("") == read("# none\n") == read_options(tmp_path / "options") == Settings()


@EXAMPLES
@given(st.floats(1e-3, 1e6), st.floats(-200, 0), st.floats(1e-3, 1e3), st.permutations(range(3)))
def test_numbers_come_back_as_written_in_any_order(read, reach, weakest, period, order):
    pairs = [("--range", reach), ("--min-rss", weakest), ("--period", period)]
    text = shlex.join(str(word) for place in order for word in pairs[place])
    assert read(text) == Settings(range=reach, min_rss=weakest, period=period)


@pytest.mark.filterwarnings("ignore::rf_localization.core.errors.InputWarning")
@EXAMPLES
@given(
    st.lists(
        st.sampled_from(["--area", "--range", "--set", "--", "1", "nan"]) | st.text(max_size=6)
    )
)
def test_any_text_gives_settings_or_an_error_that_names_the_file(read, words):
    try:
        assert isinstance(read(" ".join(words)), Settings)
    except InputError as error:
        assert "options" in str(error)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("--aera 0,0,1,1", "No such option.*--aera"),
        ("--help", "No such option.*--help"),
        ("--area 0,0,1", "--area must be XMIN"),
        ("--area 5,0,1,1", "each minimum below"),
        ("--area '0,0,1,1", "no closing quotation"),
        ("--range", "--range.*requires an argument"),
        ("--range $HOME", r"--range.*'\$HOME' is not a valid float"),
        ("--max-speed -1", "must be at least 0"),
        ("--range 1 000", "'000' is neither an option"),
        ("--truth survey.csv", "reads truth.csv"),
    ],
)
def test_a_mistake_names_the_file_and_the_cause(read, text, cause):
    with pytest.raises(InputError, match=f"options: .*{cause}"):
        read(text)


def test_what_describes_one_run_is_passed_over_with_a_warning(read):
    with pytest.warns(InputWarning, match="--seed describes one run"):
        assert read("--seed 4 --range 9") == Settings(range=9)
