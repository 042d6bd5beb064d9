"""For `make docs`: fails if a public member, of C++ or of Python, has no sentence in the reference."""

import inspect
import sys
from collections.abc import Iterator
from pathlib import Path
from xml.etree import ElementTree

import stiffsweep
import stiffsweep.petab

FROM_DOXYGEN = Path(__file__).parent.parent / "build/doxygen/xml"


def is_described(element: ElementTree.Element) -> bool:
    parts = (element.find("briefdescription"), element.find("detaileddescription"))
    return any("".join(part.itertext()).strip() for part in parts if part is not None)


def bare_in_cpp() -> Iterator[str]:
    """Doxygen's own warnings leave out enumerators, destructors and default constructors."""
    for pattern in ("class*.xml", "struct*.xml", "namespacestiffsweep.xml"):
        for file in FROM_DOXYGEN.glob(pattern):
            scope = ElementTree.parse(file).getroot()
            if scope.find("compounddef[@prot='private']") is not None:
                continue
            for member in scope.iterfind(".//*[@prot='public'][name]"):
                if member.tag in ("memberdef", "enumvalue") and not is_described(member):
                    yield f"{scope.findtext('.//compoundname')}::{member.findtext('name')}"


def bare_in_python() -> Iterator[str]:
    for module in (stiffsweep, stiffsweep.petab):
        for name in module.__all__:
            item = getattr(module, name)
            members = vars(item).items() if inspect.isclass(item) else ()
            public = {f"{name}.{key}": getattr(item, key) for key, _ in members if not key.startswith("_")}
            for label, value in ({name: item} | public).items():
                if (callable(value) or isinstance(value, property)) and not value.__doc__:
                    yield label


if __name__ == "__main__":
    if bare := sorted({*bare_in_cpp(), *bare_in_python()}):
        sys.exit("These have no sentence:\n" + "\n".join(bare))
