"""The commands that run benchmarks, and draw their results."""

import uuid
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from kfbench.cli.messages import print_warnings, say
from kfbench.cli.reading import (
    FILE,
    PLUGINS,
    describe,
    file_labels,
    parse_options,
    read,
    reading_options,
)
from kfbench.inputs.choices import COSTS

if TYPE_CHECKING:
    from kfbench.bench.results import Results

FOLDER = click.Path(file_okay=False, path_type=Path)
SELECTION_HELP = "Run only these, adding any that the spec lacks."
OPTION_HELP = "An option of the added or selected methods. A list, as in eta=[1,2], is swept."
AGAINST_HELP = "Run only the newcomers, and rank them among the published or a stored run."


@click.command()
@click.argument("spec")
@click.option("--out", type=FOLDER, help="Where the results go.  [default: results/NAME]")
@click.option("--workers", type=click.IntRange(1), help="Start this many local Dask workers.")
@click.option("--scheduler", metavar="ADDRESS", help="Use the workers of a Dask scheduler.")
@click.option("--plugin", "plugins", type=FILE, multiple=True, help="A plug-in file to add.")
@click.option("--method", "methods", metavar="NAME", multiple=True, help=SELECTION_HELP)
@click.option("--family", "families", metavar="LABEL", multiple=True, help=SELECTION_HELP)
@click.option("--normalized", is_flag=True, help="Use the normalised Laplacian.")
@click.option("--option", "options", metavar="KEY=VALUE", multiple=True, help=OPTION_HELP)
@click.option("--against", metavar="published|DIR", help=AGAINST_HELP)
@click.option(
    "--timeout", type=float, metavar="SECONDS", help="End a task if one run takes longer."
)
@click.option("--recompute-references", is_flag=True, help="Use no shipped or cached spectrum.")
@click.option("--metric", metavar="NAME", help="The error to rank by, in place of the spec's.")
@click.option("--cost", type=click.Choice(COSTS), help="What to measure, in place of the spec's.")
def run(
    spec: str,
    out: Path | None,
    workers: int | None,
    scheduler: str | None,
    plugins: tuple[Path, ...],
    methods: tuple[str, ...],
    families: tuple[str, ...],
    normalized: bool,
    options: tuple[str, ...],
    against: str | None,
    timeout: float | None,
    recompute_references: bool,
    metric: str | None,
    cost: str | None,
) -> None:
    """Run a benchmark. SPEC is a TOML file, or a bundled spec's name, such as smoke.

    Tasks that the folder already holds are not run again, and stay in its tables.
    """
    from kfbench.bench.pipeline import limits_of, run_spec
    from kfbench.bench.publish.standings import absent_entrants, ranking_lines
    from kfbench.bench.run.cluster import connect
    from kfbench.bench.score.published import Rivals
    from kfbench.bench.specs.derived import with_selection
    from kfbench.bench.specs.reading import read_spec
    from kfbench.extending.plugins import load_plugins
    from kfbench.support.errors import positive

    if workers and scheduler:
        raise click.ClickException("choose one of --workers and --scheduler")
    timeout = timeout if timeout is None else positive("--timeout", timeout)
    with print_warnings():
        loaded = load_plugins(plugins)
        plan = read_spec(spec, loaded, metric=metric, cost=cost)
    plan = replace(plan, selected_methods=methods, selected_families=families)
    plan = replace(plan, normalized=plan.normalized or normalized)
    if recompute_references:
        plan = replace(plan, recomputation=uuid.uuid4().hex)
    used = {family.generator for family in plan.families}
    new_methods = [method for plugin in loaded for method in plugin.methods]
    new_families = [name for plugin in loaded for name in plugin.families if name not in used]
    if against:  # The published run has none of a plug-in's families.
        new_families = []
    given = parse_options(options)
    plan = with_selection(plan, methods or new_methods, families or new_families, given)
    name, rivals = Path(spec).stem + ("-normalized" if normalized else ""), None
    if against:
        rivals = Rivals(name) if against == "published" else Rivals(against, Path(against))
        plan = rivals.entrants_only(plan)
    out = out or Path("results", "-".join(filter(None, (name, metric, cost))))
    limits = limits_of(plan, timeout)
    cluster = (
        connect(workers, scheduler, plan.plugins, limits, say) if workers or scheduler else None
    )
    with cluster or nullcontext() as executor:
        results = run_spec(plan, out, executor, say, timeout, rivals)
    for line in ranking_lines(results) if plan.limit or rivals else results.run["load"]:
        say(line)
    if rivals and families:
        say("Note: this ranking rests only on the families that were selected")
    for line in _plugin_notes(results):
        say(line)
    if "summary" in results.tables:
        click.echo(out / "summary.csv")
    _exit_if_failed(results)
    if results.question.counts_products and (absent := absent_entrants(results)):
        raise click.ClickException(f"{', '.join(absent)} could make no run, and is not ranked")


@click.command()
@click.option("--out", type=FOLDER, help="Output folder.  [default: results/compare-NAME]")
@click.option("--runs", type=click.IntRange(1), default=5, show_default=True, help="Repetitions.")
@click.argument("file", type=FILE)
@reading_options
def compare(
    file: Path, out: Path | None, runs: int, seed: int, normalized: bool, **options: Any
) -> None:
    """Run every method on FILE, and draw their CDFs and their errors against time."""
    from kfbench.bench.pipeline import run_spec
    from kfbench.bench.score.targets import total_matvecs
    from kfbench.bench.specs.derived import comparison_spec
    from kfbench.estimators.base import ESTIMATORS
    from kfbench.estimators.running import is_structured

    graph, name = read(file, options), file_labels([file])[file]
    click.echo(describe(name, graph))
    out = out or Path("results", f"compare-{file.stem}")
    spec = comparison_spec(name, graph, runs, seed, normalized)
    spec = replace(spec, plugins=click.get_current_context().meta.get(PLUGINS, ()))
    included = {config.method for config in spec.configurations}
    if omitted := {*ESTIMATORS.names()} - included - {"exact"}:
        say(f"Too slow or not applicable to this input, and left out: {', '.join(sorted(omitted))}")
    results = run_spec(spec, out, say=say)
    for warning in results.run["load"]:
        say(warning)
    if "summary" in results.tables:
        summary = results.tables["summary"]
        shown = summary[["method", "order", "samples", "error", "bulk_error", "matvecs"]]
        shown = shown.assign(total=total_matvecs(summary))
        percent, time = "{:.2%}".format, "{:,.1f}".format
        formats = {"error": percent, "bulk_error": percent, "matvecs": time, "total": time}
        click.echo(f"Reference: {summary['reference'].iloc[0]}")
        click.echo("Times are in matvecs, and the total includes set-up and reconstruction.")
        if reduced := sorted(m for m in included if is_structured(ESTIMATORS.get(m))):
            click.echo(f"With the reduction, which can solve small graphs: {', '.join(reduced)}")
        click.echo(f"\n{shown.to_string(index=False, formatters=formats)}\n")
        _draw(results, out, name)
    _exit_if_failed(results)


@click.command()
@click.argument("folder", metavar="DIR", type=FOLDER)
@click.option("--out", type=FOLDER, help="Where the figures go.  [default: figures/NAME]")
@click.option("--method", "methods", metavar="NAME", multiple=True, help="Draw only these.")
@click.option("--family", "families", metavar="LABEL", multiple=True, help="Draw only these.")
def plot(
    folder: Path, out: Path | None, methods: tuple[str, ...], families: tuple[str, ...]
) -> None:
    """Draw the figures and write the reports of the run in DIR, from its tables.

    DIR may also be the name of a published run, such as beyond.
    """
    from kfbench.bench.publish.selection import select
    from kfbench.bench.results import Results
    from kfbench.bench.score.published import published_runs

    name = folder.resolve().name
    source = folder if folder.exists() else published_runs().get(str(folder), folder)
    _draw(select(Results.read(source), methods, families), out or Path("figures", name), name)


def _draw(results: "Results", folder: Path, name: str) -> None:
    from kfbench.bench.publish.figures import draw_all
    from kfbench.bench.publish.page import write_page
    from kfbench.bench.publish.report import write_report
    from kfbench.bench.publish.standings import ranking_table

    ranking = ranking_table(results)
    with print_warnings():
        for path in draw_all(results, ranking, folder):
            click.echo(path)
    click.echo(write_page(results, ranking, folder, name))
    for path in write_report(results, ranking, folder):
        click.echo(path)


def _plugin_notes(results: "Results") -> list[str]:
    """Say, once for each of a user's methods, why some of its runs were left out."""
    from kfbench.estimators.base import ESTIMATORS

    by_label: dict[str, list[dict[str, Any]]] = {}
    for entry in results.run["left_out"]:
        if "reason" in entry and entry["method"] in results.run["styles"]:
            by_label.setdefault(entry.get("method_label", entry["method"]), []).append(entry)
    notes = []
    for label, (first, *others) in by_label.items():
        more = dict.fromkeys(e["family"] for e in others if e["family"] != first["family"])
        also = f". Runs were also left out on {', '.join(more)}" if more else ""
        notes.append(f"Note: {label}, on {first['family']}: {first['reason']}{also}")
        is_refused = first["reason"].startswith("it needs")
        if is_refused and ESTIMATORS.get(first["method"]).needs == "graph":
            notes[-1] += '. If products are enough, give its class needs = "products"'
    return notes


def _exit_if_failed(results: "Results") -> None:
    if failures := results.run["failures"]:
        raise click.ClickException(
            f"{len(failures)} of the tasks failed. The first: {failures[0]}\nreport.md lists all."
        )
