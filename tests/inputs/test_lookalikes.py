"""Files that a reader of plain edge lists would take for another graph."""

import gzip
import io
import lzma
import re
import tarfile
import zipfile

import networkx as nx
import numpy as np
import pytest

from kfbench import InputError, InputWarning, read_graph
from kfbench.inputs import limits

PATH, TRIANGLE, PATH_OF_4 = [0, 1, 3], [0, 3, 3], [0, 2 - 2**0.5, 2, 2 + 2**0.5]
MTX = "%%MatrixMarket matrix coordinate"
RATINGS = "userId,movieId,rating / 1,1,1 / 1,2,1 / 2,1,1"
GEXF = '<gexf xmlns="http://gexf.net/1.3"><graph><nodes>{}</nodes><edges>{}</edges></graph></gexf>'


def written(write, thing):
    file = io.BytesIO()
    write(*((thing, file) if isinstance(thing, nx.Graph) else (file, thing)))
    return file.getvalue()


def zipped(files, method=zipfile.ZIP_DEFLATED):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", method) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return file.getvalue()


def tarred(files):
    file = io.BytesIO()
    with tarfile.open(fileobj=file, mode="w:gz") as archive:
        for name, content in files.items():
            member = tarfile.TarInfo(name)
            member.size = len(content)
            archive.addfile(member, io.BytesIO(content))
    return file.getvalue()


def spectrum(graph):
    return pytest.approx(np.linalg.eigvalsh(graph.laplacian().toarray()).tolist(), abs=1e-12)


def short(value):
    return "binary" if isinstance(value, bytes) else value[:30] if isinstance(value, str) else ""


@pytest.mark.usefixtures("both_readers")
@pytest.mark.parametrize(
    ("name", "content", "options", "expected"),
    [
        ("x.sif", "1 pp 2 / 2 pp 3 / 3 pp 1", {}, TRIANGLE),
        ("x.sif", "a pp b c / d", {}, [0, 0, 1, 3]),
        ("x.sif", "gene a\tbinds to\tgene b", {}, [0, 2]),
        ("x.adjlist", "0 1 3 / 1 0 2 / 2 1 3 / 3 0 2", {"merge": "sum"}, [0, 2, 2, 4]),
        ("x.adjlist", "0 1 2 3 / 1 2 /  / 2 / 3", {}, [0, 1, 3, 4]),
        ("x.adjlist", "C C# F# / C# F#", {}, TRIANGLE),
        ("x", written(nx.write_adjlist, nx.path_graph(3)), {}, PATH),
        ("x", written(nx.write_multiline_adjlist, nx.path_graph(3)), {}, PATH),
        ("x.adjlist", written(nx.write_multiline_adjlist, nx.empty_graph(2)), {}, [0, 0]),
        ("x", "a 1 / b {'tag': 'x y', 'weight': np.float64(2.0)} / b 0", {}, [0, 4]),
        ("x.lgl", "# a / b 1 / c 1 / # b / c 1", {}, TRIANGLE),
        ("x", "a,0,1,1 / b,1,0,0 / c,1,0,0", {}, PATH),
        ("x", "1,0,1,1 / 2,1,0,0 / 3,1,0,0", {}, PATH),
        ("x", "n/a,1,0 / 1,n/a,1 / 0,1,n/a", {}, PATH),
        ("x", ",a,b,c / a,n/a,1,0 / b,1,n/a,1 / c,0,1,n/a", {}, PATH),
        ("x", "a,b,c / -,1,0 / 1,-,1 / 0,1,-", {"weight": None}, PATH),
        ("x", RATINGS, {"bipartite": True}, PATH_OF_4),
        ("x", ",1,2 / 1,1,1 / 2,1,0", {"bipartite": True, "format": "matrix"}, PATH_OF_4),
        ("x", f"{MTX} pattern general / 1 2 2 / 1 1 / 1 2", {"bipartite": True}, PATH),
        ("x", "% bip / 1 2 / 2 3", {"bipartite": False}, PATH),
        ("x", "1, 2 / 2, 1 / 4, 5 / 5, 4", {"n_nodes": 5}, [0, 0, 0, 2, 2]),
        ("x", "#python alice / #numba alice / bob alice", {"comments": False}, [0, 1, 1, 4]),
        ("x", "a b / b a / b c", {"merge": "symmetrize"}, [0, 1.5 - 0.75**0.5, 1.5 + 0.75**0.5]),
        ("x", "*Vertices 4 / *Edges / 1 2 / *Arcs / 3 4", {"merge": "symmetrize"}, [0, 0, 1, 2]),
        ("x", f"{MTX} pattern symmetric / 2 2 1 / 2 1", {"merge": "symmetrize"}, [0, 2]),
        ("x", written(nx.write_gml, nx.path_graph(3)), {"merge": "symmetrize"}, PATH),
        ("x", written(nx.write_graphml, nx.DiGraph([(0, 1)])), {"merge": "symmetrize"}, [0, 1]),
        (
            "x",
            'graph [ node [ id 0 ID "x" ] node [ ID "y" id 1 ] '
            'edge [ source 0 target 1 Source "survey" ] ]',
            {},
            [0, 2],
        ),
        ("x", "Graph [ Node [ ID 0 ] Node [ ID 1 ] Edge [ Source 0 Target 1 ] ]", {}, [0, 2]),
        ("x", "c x / p edge 4 2 / e 1 2 / e 2 3", {}, [0, 0, 1, 3]),
        ("x", "p sp 2 2 / c arcs / a 1 2 3 / a 2 1 3", {}, [0, 6]),
        ("x.mat", "*Vertices 2 / *Matrix / 0 1 / 1 0", {}, [0, 2]),
        ("x", f"{MTX} pattern symmetric / % 3 3 2 / 2 1 / 3 2", {}, PATH),
        ("x", f"{MTX} real symmetric / %3 3 2 / 2 1 1 / 3 2 1", {}, PATH),
        ("x", written(nx.write_gexf, nx.path_graph(3)), {}, PATH),
        (
            "x",
            GEXF.format(
                '<node id="a"/><node id="b"/>',
                '<edge id="0" source="a" target="b" type="directed" weight="2"/>'
                '<edge id="0" source="a" target="b"/>',
            ),
            {"merge": "sum"},
            [0, 6],
        ),
        (
            "x",
            '{"nodes": [{"name": "a"}, {"name": "b"}], "multigraph": false, "links": '
            '[{"source": 0, "target": 1, "value": 2}, {"source": 1, "target": 0, "value": 1}]}',
            {"merge": "sum"},
            [0, 6],
        ),
        ("x", written(np.save, nx.to_numpy_array(nx.path_graph(3))), {}, PATH),
        ("x.sif.xz", lzma.compress(b"1 pp 2\n2 pp 3\n"), {}, PATH),
        ("x.zip", zipped({"g/x.sif": "1 pp 2\n2 pp 3\n", "g/readme.html": "<p>"}), {}, PATH),
        ("x.tgz", tarred({"out.x": gzip.compress(b"a b\nb c\n"), "README.x": b"1 2"}), {}, PATH),
    ],
    ids=short,
)
def test_read_rightly(read, name, content, options, expected):
    assert expected == spectrum(read(content, name, **options))


def advice_in(message):
    """Return the options that a message names with their values, one set for each reading."""
    readings = [
        {"columns": found.split(",")} for found in re.findall(r"--columns ([\d,]*\d)", message)
    ]
    readings += [{"format": found} for found in re.findall(r"--format (\w+)", message)]
    flags = {
        "--weight none": {"weight": None},
        "--abs-weights": {"abs_weights": True},
        "--no-comments": {"comments": False},
        "--header": {"header": True},
        "--no-header": {"header": False},
    }
    readings += [options for flag, options in flags.items() if flag in message]
    if "--bipartite" in message:
        return [{"bipartite": True} | options for options in readings or [{}]]
    return readings


@pytest.mark.usefixtures("both_readers")
@pytest.mark.parametrize(
    ("content", "meant"),
    [
        ("1 pp 2 / 2 pp 3 / 3 pp 1", TRIANGLE),
        ("a pp b / b pp c / c pp a", TRIANGLE),
        ("1 0.5 2 / 2 0.25 3", PATH),
        ("x,rel,y,n / a,likes,b,1 / b,likes,c,1", PATH),
        ("101 7 8 / 102 8 9", PATH),
        ("0 0 1 0.5 / 1 0 2 0.5 / 2 1 2 0.5", TRIANGLE),
        ("no,who,whom / 1,a,b / 2,b,c", PATH),
        ("0 1 3 / 1 0 2 / 2 1 3 / 3 0 2", [0, 2, 2, 4]),
        ("0 1 2 3 / 1 2 / 2 / 3", [0, 1, 3, 4]),
        ("a b / c", [0, 0, 2]),
        ("a b 1 / b c 1 x", PATH),
        ("a b 1 / b c", PATH),
        ("a b 1 / b c n/a", PATH),
        ("a b 1 / b c -1", PATH),
        ("1 2 1082040961 / 2 3 1082040962", PATH),
        ("#a b / #c b", PATH),
        ("from,to / from,a", [0, 2]),
        ("1 0 0 0 / 0 1 0 0 / 0 0 1 1", [0, 0, 0, 1, 2, 2, 3]),
        ("0 1 1 / 1 0 1 / 1 1 0", TRIANGLE),
        (f"{MTX} pattern general / 1 2 2 / 1 1 / 1 2", PATH),
        (f"{MTX} complex general / 2 2 1 / 2 1 0 1", [0, 2]),
        ("*Vertices 2 / *Edges / 1 2 heavy", [0, 2]),
        (written(np.save, np.ones((1, 4))), [0, 1, 1, 1, 5]),
    ],
    ids=short,
)
def test_every_piece_of_advice_gives_a_graph_and_one_gives_what_was_meant(read, content, meant):
    with pytest.raises(InputError) as refusal:
        read(content)
    message = str(refusal.value).replace("bipartite=True", "--bipartite")
    assert meant in [spectrum(read(content, **options)) for options in advice_in(message)]


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("x", "0 1 1 2 3 / 1 0 2 1 2", "row of sources above"),
        ("x", "0 1 1 2 / 1 0 2 1", "row of sources above"),
        ("x", ",a,b / a,0,n/a / b,1,0", "line 2: the weight 'n/a' is not a number; write 0"),
        ("x.sif", "a pp b / c pp", "line 2"),
        ("x.lgl", "# a / b heavy", "line 2"),
        ("x", "a 2 / b {}", "multiline"),
        ("x", "p edge 2 1 / e 1 3", "line 2.*from 1 to 2"),
        (
            "x",
            '{"nodes": [{"id": "a"}], "links": [{"source": 0, "target": "a"}]}',
            "not a node's id",
        ),
        ("x", '{"links": [{"source": 0}]}', "'target' is missing"),
        ("x", '{"links": ' + "[" * 200 + "]" * 200 + "}", "nested"),
        ("x", GEXF.format("<a>" * 200, ""), "nested"),
        ("x", '<!DOCTYPE g [<!ENTITY a "b">]>' + GEXF.format("", ""), "entities"),
        ("x.gexf", '<?xml version="1.0"?><!DOCTYPE g [<!ENTITY a "b">]><gexf/>', "entities"),
        ("x", zipped({"a.csv": "a,b", "b.csv": "a,b"}), "'a.csv', 'b.csv'"),
        ("x", zipped({"a.csv": "a,b"}, zipfile.ZIP_BZIP2), "unpack"),
        ("x", zipped({"a.csv": "a,b"})[:-9], "damaged"),
        ("x", gzip.compress(gzip.compress(gzip.compress(gzip.compress(b"a b")))), "nested"),
    ],
    ids=short,
)
def test_refused_with_the_cause(read, name, content, message):
    with pytest.raises(InputError, match=message):
        read(content, name)


def test_expansion_is_measured_against_the_file_on_disk(read, monkeypatch):
    monkeypatch.setattr(limits, "FREE_EXPANSION", 2**20)
    huge = b"a b\n" * 2**21
    for content in (zipped({"x": huge}), tarred({"x": huge}), gzip.compress(gzip.compress(huge))):
        with pytest.raises(InputError, match="expands"):
            read(content)


def test_names(read):
    nodes = "".join(f'<node id="n{i}"><data key="v">{c}</data></node>' for i, c in enumerate("ab"))
    graphml = f'<graphml><key id="v" for="node" attr.name="name"/><graph>{nodes}</graph></graphml>'
    assert read(graphml).names == ("a", "b")
    assert read(graphml.replace('id="n', 'id="gene')).names == ("gene0", "gene1")
    assert read("a,0,1,1 / b,1,0,0 / c,1,0,0").names == ("a", "b", "c")
    assert read("1 2 / 4 5", n_nodes=5).names == tuple("12345")
    assert read("0 2", n_nodes=4).names == tuple("0123")
    assert read("a b", n_nodes=3).names == ("a", "b", "isolated 1")
    with pytest.raises(InputError, match="n_nodes is 1, but there are 2"):
        read("a b", n_nodes=1)


@pytest.mark.parametrize(
    ("text", "kind"),
    [
        ("<h1>Not Found</h1>\n<p>No file</p>\n", "web page"),
        ('<div class="a">\nno file\n</div>\n', "web page"),
        ('<a href="https://example.org/x">Found</a>.', "web page.*--format"),
        ("404: Not Found", "error message"),
        ("403 Forbidden\n", "error message"),
        ("Not Found", "error message"),
        ("404 page not found\n", "error message"),
        ("Entry not found", "error message"),
        ("Access Denied", "error message"),
        ("error code: 1020", "error message"),
        ("Rate exceeded.", "error message"),
        ("400: Invalid request", "error message"),
        ("Too many requests, please try again later.", "error message"),
        ("Permission denied\n", "error message"),
        ("no healthy upstream", "error message"),
        ('"Unauthorized"', "error message"),
        ('<?xml version="1.0"?>\n<Error><Code>AccessDenied</Code></Error>', "download again"),
        ("Invalid username or password.\n", "error message"),
        ("<Error><Code>AccessDenied</Code><Message>Access Denied</Message></Error>", "XML, but"),
        ('<error id="1">\n<code>404</code>\n</error>\n', "XML, but"),
        ("429: Too Many Requests\nPlease wait for a minute, and then try once more.", "error mess"),
        ('{"message": "Not Found"}', "node-link graph.*Not Found"),
    ],
)
def test_what_a_failed_download_leaves_is_refused_by_name(tmp_path, text, kind):
    (tmp_path / "g.txt").write_text(text)
    with pytest.raises(InputError, match=kind):
        read_graph(tmp_path / "g.txt")


@pytest.mark.parametrize(
    "text",
    [
        "<body> <p>\n<p> <b>\n",
        "403 Forbidden\n410 Gone\n",
        "error retry\nretry done\n",
        "<a> <b>\n<b> </a>\n",
    ],
)
def test_nodes_may_be_named_like_tags_or_errors(tmp_path, text):
    (tmp_path / "g.txt").write_text(text)
    assert read_graph(tmp_path / "g.txt").n_edges == 2


def test_any_other_line_of_words_is_doubted(tmp_path):
    path = tmp_path / "g.csv"
    path.write_text("Sorry, something went wrong")
    with pytest.warns(InputWarning, match="one line of words"):
        read_graph(path)
    assert not read_graph(path, format="edgelist").notes
    for text in ("no available server", "default backend - 404", "Cannot GET /edges.csv\n"):
        path.write_text(text)
        with pytest.raises(InputError, match="one line of words"):
            read_graph(path)
