"""The commands that run benchmarks, and draw their results."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from kfbench.cli.reading import describe, graph_options, name_of, plain_warnings, read, say

if TYPE_CHECKING:
    from kfbench.results import Results

FOLDER = click.Path(file_okay=False, path_type=Path)


@click.command()
@click.argument("spec")
@click.option("--out", type=FOLDER, help="Where the results go.  [default: results/NAME]")
def run(spec: str, out: Path | None) -> None:
    """Run a benchmark. SPEC is a TOML file, or a bundled spec's name, such as smoke.

    Tasks that the folder already holds are not run again.
    """
    from kfbench.bench.runner import run_spec
    from kfbench.bench.spec import read_spec

    out = out or Path("results", Path(spec).stem)
    results = run_spec(read_spec(spec), out, say=say)
    if "summary" in results.tables:
        click.echo(out / "summary.csv")
    _exit_if_failed(results)


@click.command()
@click.option("--out", type=FOLDER, help="Where all goes.  [default: results/compare-NAME]")
@click.option("--runs", type=click.IntRange(1), default=5, show_default=True, help="Of each.")
@graph_options
def compare(
    file: Path, out: Path | None, runs: int, seed: int, normalized: bool, **options: Any
) -> None:
    """Run every method on FILE, and draw their CDFs and their errors against time."""
    from kfbench.bench.runner import run_spec
    from kfbench.bench.spec import comparison_spec

    graph = read(file, options)
    click.echo(describe(file, graph))
    out = out or Path("results", f"compare-{file.stem}")
    results = run_spec(comparison_spec(name_of(file), graph, runs, seed, normalized), out, say=say)
    if "summary" in results.tables:
        summary = results.tables["summary"]
        shown = summary[["method", "order", "samples", "error", "bulk_error", "matvecs"]]
        percent = "{:.2%}".format
        formats = {"error": percent, "bulk_error": percent, "matvecs": "{:,.1f}".format}
        click.echo(f"Reference: {summary['reference'].iloc[0]}\n")
        click.echo(shown.to_string(index=False, formatters=formats) + "\n")
        _draw(results, out)
    _exit_if_failed(results)


@click.command()
@click.argument("folder", metavar="DIR", type=FOLDER)
@click.option("--out", type=FOLDER, help="Where the figures go.  [default: figures/NAME]")
def plot(folder: Path, out: Path | None) -> None:
    """Draw the figures of the run in DIR, from its tables."""
    from kfbench.results import Results

    _draw(Results.read(folder), out or Path("figures", folder.resolve().name))


def _draw(results: "Results", folder: Path) -> None:
    from kfbench.plots.figures import draw_all

    with plain_warnings():
        for path in draw_all(results, folder):
            click.echo(path)


def _exit_if_failed(results: "Results") -> None:
    if failures := results.run["failures"]:
        raise click.ClickException(f"{len(failures)} of the tasks failed. The first: {failures[0]}")
