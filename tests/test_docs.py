import re

import networkx as nx
import numpy as np
from support import ROOT, eigenvalues, exact_cdf


def python_blocks(page):
    return re.findall(r"```python\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)


def test_the_readme_example():
    names = {}
    for block in python_blocks("README.md"):
        exec(block, names)
    spectrum = names["spectrum"]
    truth = exact_cdf(eigenvalues(nx.les_miserables_graph()), spectrum.thresholds)
    assert np.abs(spectrum.cdf() - truth).mean() < 0.02
