"""No module imports itself by way of others. import-linter holds the layers: see pyproject.toml."""

from graphlib import TopologicalSorter

import grimp


def test_imports_make_no_circle():
    graph = grimp.build_graph("rtpitch", "training", "benchmarks", cache_dir=None)
    # The root only names the public objects, and loads each on first use.
    imports = {name: graph.find_modules_directly_imported_by(name) for name in graph.modules - {"rtpitch"}}
    order = list(TopologicalSorter(imports).static_order())
    assert order.index("rtpitch.compiler.jit") < order.index("rtpitch.tracker")
