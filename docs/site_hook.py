"""A MkDocs hook. It lays the site out as the repository is, so that a link works in both."""

from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from pygments.formatters import HtmlFormatter

import kfbench
from kfbench.bench.publish.page import page
from kfbench.bench.publish.standings import ranking_table
from kfbench.bench.results import Results
from kfbench.bench.score.published import published_runs

ROOT = Path(__file__).parents[1]
COPIED = (
    *("README.md", "CONTRIBUTING.md", "constraints.txt", "docs/*.md"),
    *("examples/*.*", "experiments/*.toml", "figures/reference/**/*.*"),
)
STYLE = """
.wy-nav-content { max-width: 62rem; }
.wy-table-responsive table td, .wy-table-responsive table th { white-space: normal; }
"""


def on_files(files: Files, config: MkDocsConfig) -> Files:
    """Keep the theme's files, and add the repository's pages and the generated ones."""
    site = Files(file for file in files if file.src_dir != config.docs_dir)
    for path in sorted(path for pattern in COPIED for path in ROOT.glob(pattern)):
        if path.suffix != ".html":
            name = path.relative_to(ROOT).as_posix()
            site.append(File(name, str(ROOT), config.site_dir, config.use_directory_urls))

    names = "".join(f"::: kfbench.{name}\n\n" for name in kfbench.__all__)
    generated = {"docs/api.md": f"# Python interface\n\n{kfbench.__doc__}\n\n{names}"}
    generated["site.css"] = STYLE + HtmlFormatter().get_style_defs(".highlight")
    generated["docs/explore.md"] = "# Explore the published runs\n\n"
    for name, folder in sorted(published_runs().items()):
        results = Results.read(folder)
        generated[f"runs/{name}.html"] = page(results, ranking_table(results), name)
        generated["docs/explore.md"] += f"- [{name}](../runs/{name}.html)\n"
    for name, content in generated.items():
        site.append(File.generated(config, name, content=content))
    return site
