"""The folders depend on each other one way, in the order that docs/architecture.md gives."""

import re
from graphlib import TopologicalSorter

from harness import ROOT


def includes():
    """Pairs of a file and a header of ours that it includes, as paths in the project."""
    for file in (path for top in ("include", "kernels", "src") for path in (ROOT / top).rglob("*.[ch][pu]*")):
        for name in re.findall(r'^#include "(.*)"', file.read_text(), re.M):
            (header,) = (path for top in ("", "include", "src") if (path := ROOT / top / name).exists())
            yield file.relative_to(ROOT), header.relative_to(ROOT)


def test_each_folder_includes_only_those_listed_before_it():
    table = (ROOT / "docs/architecture.md").read_text().split("## Folders")[1].split("##")[0]
    folders = re.findall(r"`([\w/]+)/`", table)

    def rank(path):
        return next(i for i, folder in enumerate(folders) if path.is_relative_to(folder))

    assert [(file, header) for file, header in includes() if rank(header) > rank(file)] == []


def test_no_two_folders_include_each_other():
    order = TopologicalSorter()
    for file, header in includes():
        if file.parent != header.parent:
            order.add(file.parent, header.parent)
    assert len(list(order.static_order())) > 20  # it raises on a cycle


def test_nothing_relies_on_the_header_that_fmt_12_emptied():
    sources = [path for folder in ("src", "tests", "bench") for path in (ROOT / folder).rglob("*.?pp")]
    assert sources and not [path for path in sources if "<fmt/core.h>" in path.read_text()]
