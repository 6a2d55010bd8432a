"""The released options of the reader, as a spec's keys and as flags, each by its effect."""

import io

import numpy as np
import pandas as pd
import pytest
from released.in_process import estimated, invoke
from scipy.io import savemat


def mat_file(**matrices):
    savemat(file := io.BytesIO(), matrices)
    return file.getvalue()


PATH = b"1 2\n2 3\n3 4\n"
NAMED = b"source target\ntarget other\n"
MARKED = b"a b\n#c b\n"
TWO_MATRICES = mat_file(A=1 - np.eye(3), B=1 - np.eye(5))


@pytest.fixture(autouse=True)
def _folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("name", "content", "key", "nodes"),
    [
        ("g.txt", PATH, "header = true", 3),
        ("g.txt", NAMED, "header = false", 3),
        ("g.txt", b"a:b\nb:c\n", 'delimiter = ":"', 3),
        ("g.txt", b"a;b;1,000\nb;c;2\n", 'decimal = ","', 3),
        ("g.txt", "a b\nb c\n".encode("cp037"), 'encoding = "cp037"', 3),
        ("g.mat", TWO_MATRICES, 'variable = "B"', 5),
        ("g.txt", b"1 2 -1\n2 3 2\n", "abs_weights = true", 3),
        ("g.txt", PATH, "bipartite = true", 6),
        ("g.txt", PATH, "n_nodes = 7", 7),
        ("g.txt", MARKED, "comments = false", 3),
    ],
)
def test_a_key_of_a_file_family_changes_the_graph(tmp_path, name, content, key, nodes):
    def sizes(line):
        spec = f'runs = 1\nmethods.degrees = {{}}\n[families.g]\nfile = "{name}"\n{line}'
        (tmp_path / "spec.toml").write_text(spec)
        invoke("run", "spec.toml", "--out", "out")
        return list(pd.read_csv("out/summary.csv")["n"])

    (tmp_path / name).write_bytes(content)
    assert sizes(key) == [nodes]


@pytest.mark.parametrize(
    ("name", "content", "flags", "nodes"),
    [
        ("g.txt", NAMED, "--no-header", 3),
        ("g.mat", TWO_MATRICES, "--variable B", 5),
        ("g.txt", PATH, "--bipartite", 6),
        ("g.txt", b"% bip unweighted\n" + PATH, "--no-bipartite", 4),
        ("g.txt", PATH, "--n-nodes 7", 7),
        ("g.txt", MARKED, "--no-comments", 3),
        ("g.txt", MARKED, "--no-comments --comments", 2),  # It is the default, and the last wins.
    ],
)
def test_a_flag_changes_the_graph(tmp_path, name, content, flags, nodes):
    (tmp_path / name).write_bytes(content)
    assert estimated(name, "--method", "exact", *flags.split())["n_nodes"] == nodes
