"""Download the public files that the tests and these scripts read: python speed/fetch_data.py.

They go into kfbench's cache, unless they are already there or in the folder $KFBENCH_DATA.
"""

import sys
import tomllib
from collections.abc import Iterable
from pathlib import Path

from kfbench import InputError
from kfbench.bench.specs.downloads import Download
from kfbench.bench.specs.reading import read_spec

PUBLIC_FILES = Path(__file__).parents[1] / "tests" / "public_files.toml"


def real_networks(spec: str = "real") -> dict[str, Download]:
    """Return the networks of a bundled spec, by name."""
    return {each.label: each.download for each in read_spec(spec).families if each.download}


def public_files(table: str) -> dict[str, Download]:
    """Return the "graphs" or the "matrices" of PUBLIC_FILES, by the name of the file."""
    entries = tomllib.loads(PUBLIC_FILES.read_text(encoding="utf-8"))[table].items()
    return {name: Download(e["url"], e["sha256"], e.get("matrix"), {}) for name, e in entries}


def fetch(downloads: Iterable[Download]) -> list[str]:
    """Fetch the files that are missing, and return the reason for each failure."""
    failures = []
    for download in downloads:
        try:
            print(download.locate(), flush=True)
        except InputError as error:
            failures.append(str(error))
    return failures


if __name__ == "__main__":
    files = real_networks() | real_networks("real-large")
    files |= public_files("graphs") | public_files("matrices")
    sys.exit("\n".join(fetch(files.values())) or None)
