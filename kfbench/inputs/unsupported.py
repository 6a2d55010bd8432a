"""Files that are not read: how each kind is recognised, and what the user can do instead."""

import re
from http import HTTPStatus

from kfbench.support.errors import InputError

_MESH = (
    "a mesh: load it with meshio or trimesh, and give its Laplacian to kfbench.Symmetric "
    '("A mesh Laplacian" in docs/matrices.md)'
)
_TABLE = "{}: load the table with {}, and give it to kfbench.as_graph or save it as CSV"
_MATRIX = "{}: load the matrix with {}, and give it to kfbench.as_graph or to numpy.save"
_EXPORT = "{}, which is not read: save the graph as GraphML, GML or CSV"
WORKBOOK = "a workbook (Excel or OpenDocument): save it as CSV, one sheet to a file"
DOCUMENT = "a document (PDF, Word or the like), not a graph: save its table of edges as CSV"
_OTHERWISE = "; if it is not, --format names its format"
_WEB_PAGE = "a web page (HTML), not a graph: download the raw file" + _OTHERWISE
_FAILED_DOWNLOAD = "a web server's error message, not a graph: download the file again" + _OTHERWISE
_OTHER_XML = "XML, but neither GraphML nor GEXF: if it is a server's error message, download again"
# An error's phrase. One of a single word needs its status code, since it may be a node's name.
_ERRORS = "|".join(
    f"({status.value}:? ){'?' * (' ' in status.phrase)}{re.escape(status.phrase)}"
    for status in HTTPStatus
    if status >= 400
).encode()
_FAILURES = (
    b"error|failed|denied|invalid|forbidden|unauthori[sz]ed|unavailable|not found|expired|exceeded"
    b"|required|credentials|upstream|time ?out|timed out|retry|try again"
)
_HEAD = 2**16  # Signatures are sought in this many bytes.
_COMMENTS = rb"(?:\s*+#[^\n]*+)*+\s*+"
# A pattern for the start of each kind of file. None may match a plausible edge list.
_SIGNATURES = {
    rb"\x28\xb5\x2f\xfd|7z\xbc\xaf|Rar!\x1a|\x04\x22\x4d\x18": "an archive: unpack it first",
    rb"\x80[\x02-\x05]": "a pickle, which could run code: save the graph in another format",
    rb"\xd0\xcf\x11\xe0": "an Excel workbook: save the sheet as CSV",
    rb"PAR1\x15": _TABLE.format("a Parquet file", "pandas.read_parquet"),
    rb"ARROW1\0|FEA1.{0,999}\0": _TABLE.format("a Feather (Arrow) file", "pandas.read_feather"),
    rb"\xff{4}..\0\0": _TABLE.format("an Arrow stream", "polars.read_ipc_stream"),
    rb"ORC[\0-\x08\x11]|ORC\n.{0,99}\0": _TABLE.format("an ORC file", "pandas.read_orc"),
    rb"Obj\x01": _TABLE.format("an Avro file", "polars.read_avro"),
    rb"SQLite format 3\0": _TABLE.format("an SQLite database", "pandas.read_sql"),
    rb"<stata_dta>": _TABLE.format("a Stata file", "pandas.read_stata"),
    rb"(.{512})?\x89HDF\r": _MATRIX.format("an HDF5 file", "h5py or pandas.read_hdf"),
    rb"CDF[\x01\x02\x05]": _MATRIX.format("a NetCDF file", "xarray"),
    rb"RD[XA][23]\n|X\n\0\0\0": _EXPORT.format("R data"),
    rb"\s*+(strict )?(di)?graph[^\n{[]*+\s*+\{\s": _EXPORT.format("DOT"),
    rb"(?i:\s*+DL[\s,]++((N[RCM]?|FORMAT)\s*+=|.*?\n\s*+DATA\s*+:))": _EXPORT.format("UCINET's DL"),
    _COMMENTS + rb"LEDA\.GRAPH\s": _EXPORT.format("LEDA's format"),
    rb">>digraph6<<|&[?-~]++\s*+\Z": _EXPORT.format("digraph6"),
    rb"%PDF-\d|%!PS|\{\\rtf": DOCUMENT,
    rb"(?i:\s*+<(!DOCTYPE )?html[\s>]|\s*+<(head|body|title|h[1-6]|div|p|pre|table|script|a(?= ))"
    rb"[\s>].*?</\2>)": _WEB_PAGE,
    rb"(?i:\s*+(%s|(404:? )?\w++ not found|access denied|error code: \d++)" % _ERRORS
    + rb"\.?\s*+([^\n]{40,}+\s*+)?\Z)": _FAILED_DOWNLOAD,
    # One line: a status code with any message, or a sentence.
    rb"\s*+([45]\d\d: [A-Za-z][^\n]*+|[A-Z][a-z]++( \w++)*? [a-z]++[.!])\s*+\Z": _FAILED_DOWNLOAD,
    # One short line of prose, with a word that servers' messages have.
    rb"(?i:\s*+(?=[^\n]*\b(%s)\b)[\w ,.:'\"!/()-]{,200}+\s*+\Z)" % _FAILURES: _FAILED_DOWNLOAD,
    rb"\s*+<(?!(?i:(\w++:)?(graphml|gexf)))([\w:]++)( [^>\n]*+)?>"
    rb"(?![ \t,;]).*</\3>\s*+\Z": _OTHER_XML,
    rb"version https://git-lfs": "a Git LFS pointer: `git lfs pull` fetches the file itself",
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a.{0,999}\0|II\*\0|MM\0\*|RIFF....WEBP|BM....\0{4}|<svg\s"
    rb"|P[1-6]\r?\n(#[^\n]*+\n)*+\d++ \d++\s": "an image, not a graph: give a file of the edges",
    rb"ply\s++format |solid[^\n]*+\s++facet normal|# vtk Data|\$MeshFormat|glTF[\x01\x02]": _MESH,
    _COMMENTS + rb"((ST)?C?N?OFF(\s*\n|\s*+\d++ \d++ \d)|MeshVersionFormatted\s)": _MESH,
    _COMMENTS + rb"((mtllib|usemtl|[og]) [^\n]*+" + _COMMENTS + rb")*+"
    rb"(v([ \t]++[-+.\deE]++){3,7}\s++(v[nt] [^\n]*+\s++)*+){3}": _MESH,
}
_MESH_SUFFIX = re.compile(r"\.(obj|off|ply|stl|vt[kpu]|msh|gltf|glb|fbx|dae|3ds)")


def refuse_unsupported(data: bytes, suffix: str = "") -> None:
    """Raise an InputError that names the kind of file, if it is one that is not read."""
    for signature, what in _SIGNATURES.items():
        if re.match(signature, data[:_HEAD], re.DOTALL):
            raise InputError(f"this is {what}")
    if _MESH_SUFFIX.fullmatch(suffix):
        raise InputError(f"by its suffix, this is {_MESH}{_OTHERWISE}")


def doubts_about(data: bytes) -> tuple[str, ...]:
    """Return a note if the file is one line of words, which may be an edge or any message."""
    is_prose = re.fullmatch(rb"\s*+[A-Za-z][a-z]++,? [A-Za-z]{2}\S*+ [^\n[]{1,200}+\s*+", data)
    return ("the file is one line of words: if it is an error message, download again",) * bool(
        is_prose
    )
