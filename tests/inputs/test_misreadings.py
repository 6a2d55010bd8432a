"""Inputs that could pass for another graph."""

import numpy as np
import pandas as pd
import pytest

import kfbench

ROWS = "\n".join(["0 1 0 0 1 0", "1 0 1 0 0 0", "0 1 0 1 0 0"] * 4)


@pytest.mark.parametrize(
    ("heading", "cause"),
    [
        ("DL\nN=6 NM=2\nFORMAT = FULLMATRIX DIAGONAL PRESENT\nDATA:", "UCINET"),
        ("dl n=6, format=edgelist1\ndata:", "UCINET"),
        ("dl n 6\nlabels embedded\ndata:", "UCINET"),
        ("LEDA.GRAPH\nstring\nint", "LEDA"),
        ("NAME : tour\nDIMENSION : 6\nEDGE_WEIGHT_SECTION", "line 2.*declares a size"),
        ("my network\nformat = lower triangle", "line 2.*declares a size or a format"),
    ],
)
def test_another_format_does_not_fall_through_to_an_edge_list(tmp_path, heading, cause):
    (path := tmp_path / "network.dat").write_text(f"{heading}\n{ROWS}\n")
    with pytest.raises(kfbench.InputError, match=cause):
        kfbench.read_graph(path)


def test_a_node_may_be_called_dl(tmp_path):
    (path := tmp_path / "routes.txt").write_text("DL N 3\nN AA 1\nAA DL 2\n")
    assert kfbench.read_graph(path).n_edges == 3


@pytest.mark.parametrize(
    ("name", "first"),
    [("created_at", 1), ("sentAt", 1), ("last_modified", 1), ("posted", 1_600_000_000)],
)
def test_a_time_is_no_weight(tmp_path, name, first):
    table = pd.DataFrame({"source": [*"abc"], "target": [*"bca"], name: first + np.arange(3)})
    table.to_csv(path := tmp_path / "edges.csv", index=False)
    for read in (lambda: kfbench.as_graph(table), lambda: kfbench.read_graph(path)):
        with pytest.warns(kfbench.InputWarning, match=f"ignored '{name}'.*weight="):
            assert [*read().degrees] == [2, 2, 2]
    assert kfbench.as_graph(table, weight=name).degrees.sum() == 6 * first + 6


@pytest.mark.parametrize("ids", [[0, 1, 3, 4, 5], [1, 2, 3, 4, 5]])
def test_an_edge_index_that_skips_a_node_says_so(ids):
    index = np.array([ids[:-1], ids[1:]])
    with pytest.warns(kfbench.InputWarning, match="^added 1 isolated node$"):
        assert kfbench.as_graph(index, edges=True, n_nodes=6).n_nodes == 6
    with pytest.warns(kfbench.InputWarning, match=r"left out 1 id .*n_nodes=6"):
        assert kfbench.as_graph(index, edges=True).n_nodes == 5


def test_rows_of_edges_may_count_from_one(recwarn):
    assert kfbench.as_graph(np.array([[1, 2], [2, 3], [3, 4], [4, 5]]), edges=True).n_nodes == 5
    assert not recwarn
