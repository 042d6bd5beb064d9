"""Adds to a wheel the licences of the third-party code that it contains."""

import json
import re
import shutil
from importlib.metadata import distribution
from pathlib import Path
from typing import Any

from private_runtime import PRIVATE_RUNTIME, RUNTIME

# The packages of libstdc++ and Thrust do not hold the full text of their licences. These are Debian's copies.
COMMON_LICENCES = [Path("/usr/share/common-licenses", name) for name in ("GPL-3", "Apache-2.0")]
NOTICE = """\
The libraries in stiffsweep.libs, and the headers that are compiled in, are those of the packages of conda-forge below.
The feedstock of each, at https://github.com/conda-forge, names its source. They may be replaced by other builds.
{private} is libstdc++, whose name, versions and bindings scripts/private_runtime.py has changed.
Thrust, from NVIDIA's CUDA toolkit, is under Apache-2.0.

{packages}
"""


def _stems_of_libraries(tree: Path) -> set[str]:
    """Returns the names of the wheel's libraries, such as `libzstd`, without the version or auditwheel's hash.

    The private runtime is listed as `libstdc++`, since its package knows it by that name.
    """
    stems = {re.sub(r"-[0-9a-f]{8}\.so.*", "", path.name) for path in (tree / "stiffsweep.libs").iterdir()}
    return stems - {PRIVATE_RUNTIME.partition(".")[0]} | {RUNTIME.partition(".")[0]}


def _licences_of(package: Any, toolchain: Path) -> list[Path]:
    described = [path for path in Path(package["extracted_package_dir"], "info/licenses").rglob("*") if path.is_file()]
    return described or [toolchain / name for name in package["files"] if name.startswith("share/licenses/")]


def add_licences(tree: Path, toolchain: Path, headers: list[str]) -> None:
    """Copies the licences into the unpacked wheel `tree`.

    `headers` names the header-only packages that were compiled in. The other packages are found from the libraries.
    """
    installed = [json.loads(path.read_text()) for path in sorted((toolchain / "conda-meta").glob("*.json"))]
    libraries = tuple(f"lib/{stem}.so." for stem in _stems_of_libraries(tree))
    used = [x for x in installed if x["name"] in headers or any(name.startswith(libraries) for name in x["files"])]
    folder = next(tree.glob("*.dist-info")) / "licenses/bundled"
    for package in used:
        if not (licences := _licences_of(package, toolchain)):
            raise FileNotFoundError(f"the package {package['name']} has no licence file")
        (folder / package["name"]).mkdir(parents=True)
        for path in licences:
            shutil.copy(path, folder / package["name"])
    for path in COMMON_LICENCES:
        shutil.copy(path, folder)
    nanobind = next(file for file in distribution("nanobind").files or [] if file.name == "LICENSE")
    (folder / "nanobind.txt").write_text(nanobind.read_text())
    listing = "\n".join(f"{x['name']} {x['version']} {x['build']}: {x['license']}" for x in used)
    (folder / "README.txt").write_text(NOTICE.format(private=PRIVATE_RUNTIME.partition(".")[0], packages=listing))
