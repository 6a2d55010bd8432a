"""The commands that run a spec, and draw its results."""

from pathlib import Path

import click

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
    results = run_spec(read_spec(spec), out, say=lambda text: click.echo(text, err=True))
    if "summary" in results.tables:
        click.echo(out / "summary.csv")
    if failures := results.run["failures"]:
        raise click.ClickException(f"{len(failures)} tasks failed. The first: {failures[0]}")


@click.command()
@click.argument("folder", metavar="DIR", type=FOLDER)
@click.option("--out", type=FOLDER, help="Where the figures go.  [default: figures/NAME]")
def plot(folder: Path, out: Path | None) -> None:
    """Draw the figures of the run in DIR, from its tables."""
    from kfbench.plots.figures import draw_all
    from kfbench.results import Results

    for path in draw_all(Results.read(folder), out or Path("figures", folder.resolve().name)):
        click.echo(path)
