import pytest

import replica_ising as ri
from replica_ising.support.files import atomic_output, check_outputs
from replica_ising.support.memory import require_memory


def test_a_failed_write_leaves_the_old_file_and_no_scraps(tmp_path):
    path = tmp_path / "result.csv"
    path.write_text("old")

    def write_half():
        with atomic_output(path) as scratch:
            scratch.write_text("half")
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        write_half()
    assert [(p.name, p.read_text()) for p in tmp_path.iterdir()] == [("result.csv", "old")]


def test_an_output_never_replaces_an_input_through_a_link(tmp_path):
    data, link = tmp_path / "data.csv", tmp_path / "link.csv"
    data.write_text("1")
    link.symlink_to(data)
    with pytest.raises(ri.InputError, match="also an input"):
        check_outputs([link], [data])


def test_work_that_cannot_fit_is_refused():
    with pytest.raises(ri.InputError, match="GB is available; ask for less"):
        require_memory(1e18, "this", "ask for less")
