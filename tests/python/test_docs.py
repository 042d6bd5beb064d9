"""Runs the snippets of the README and the docs, page by page. Blocks marked `bash` install or need a cluster."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
import stiffsweep
from harness import BUILD, EXAMPLES, ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks_of(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.M | re.S)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_snippets_run_and_the_links_lead_somewhere(page):
    Path("examples").symlink_to(EXAMPLES)
    Path("build").symlink_to(BUILD)
    for text in blocks_of(page, "ode"):
        assert stiffsweep.Model.from_text(text).states
        if name := re.match(r"# (\w+\.ode)\n", text):
            Path(name[1]).write_text(text)
    environment = os.environ | {"PATH": f"{BUILD}:{os.environ['PATH']}"}
    subprocess.run(["bash", "-ec", "".join(blocks_of(page, "sh"))], env=environment, check=True)
    subprocess.run([sys.executable, "-c", "".join(blocks_of(page, "python"))], check=True)
    if code := "".join(blocks_of(page, "cpp")):
        Path("page.cpp").write_text(
            "#include <iostream>\n#include <stiffsweep/stiffsweep.hpp>\n"
            f"int main() {{ using namespace stiffsweep;\n{code}}}"
        )
        libraries = [f"-L{BUILD}", f"-Wl,-rpath,{BUILD}", "-lstiffsweep"]
        subprocess.run(["c++", "-std=c++20", f"-I{ROOT}/include", "page.cpp", *libraries], check=True)
        subprocess.run(["./a.out"], check=True)

    prose = re.sub(r"```.*?```", "", page.read_text(), flags=re.S)
    for path, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            assert anchor in [
                title.lower().replace(" ", "-").replace("`", "")
                for title in re.findall(r"^#+ (.*)", target.read_text(), re.M)
            ]


def test_the_citation_is_of_this_version():
    assert f"\nversion: {stiffsweep.__version__}\n" in (ROOT / "CITATION.cff").read_text()
