"""The built wheel, away from the checkout, where it can write nothing."""

import json
import os
import subprocess
import sys
import zipfile

import pytest
from helpers import ROOT, kfbench_command

# Where each folder of the checkout goes in the wheel, and the files that it must bring.
CONTENTS = [
    ("kfbench", "kfbench", "**/*.py"),
    ("kfbench/bench/exact_spectra", "kfbench/bench/exact_spectra", "*.spectrum"),
    ("kfbench/bench/exact_spectra", "kfbench/bench/exact_spectra", "*.counts"),
    ("kfbench/bench/publish/page", "kfbench/bench/publish/page", "page.*"),
    ("experiments", "kfbench/experiments", "*.toml"),
    ("results/reference", "kfbench/published", "**/*.csv"),
    ("results/reference", "kfbench/published", "**/run.json"),
]


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    zipfile.ZipFile(next(folder.glob("*.whl"))).extractall(folder / "site")
    return folder / "site"


def test_the_wheel_holds_the_code_and_its_data(site):
    for source, target, pattern in CONTENTS:
        paths = [path.relative_to(ROOT / source) for path in (ROOT / source).glob(pattern)]
        assert paths, pattern
        for path in paths:
            assert (site / target / path).read_bytes() == (ROOT / source / path).read_bytes()


def test_the_wheel_works_with_no_writable_cache(site, tmp_path):
    # A file where a folder is wanted stops root too, which permissions do not.
    for package in site.rglob("__init__.py"):
        (package.parent / "__pycache__").touch()
    (blocked := tmp_path / "blocked").touch()
    caches = dict.fromkeys(["HOME", "XDG_CACHE_HOME", "KFBENCH_CACHE", "NUMBA_CACHE_DIR"], blocked)
    options = {"cwd": tmp_path, "env": {**os.environ, **caches, "PYTHONPATH": site}}
    before = set(site.rglob("*"))

    where = [sys.executable, "-c", "import kfbench; print(kfbench.__file__)"]
    assert subprocess.check_output(where, text=True, **options).startswith(str(site))
    # Every kernel that runs must be compiled, so this takes a bundled spec's cheapest method.
    picked = ["--method", "degrees", "--family", "sparse BA"]
    result = kfbench_command("run", "smoke", *picked, "--out", "run", **options)
    assert result.returncode == 0, result.stderr
    assert "cannot be kept" in result.stderr
    records = [json.loads(path.read_text()) for path in tmp_path.glob("run/records/*.json")]
    assert any(record["result"].get("shipped") for record in records)

    picked = ["--method", "slq", "--family", "sparse BA"]
    result = kfbench_command("plot", "paper", *picked, "--out", "pictures", **options)
    assert result.returncode == 0, result.stderr
    assert (tmp_path / "pictures/figure3.pdf").exists()
    assert (tmp_path / "pictures/report.html").exists()
    assert set(site.rglob("*")) == before
