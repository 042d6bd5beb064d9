"""Gives a wheel a copy of the C++ runtime that no other code in the process can see.

C++20 needs a newer libstdc++ than the systems with glibc 2.28 have, so the wheel must bring one. NumPy or PyTorch will
have loaded the system's own. The loader would mix the two, since it binds symbols by their names and versions, whatever
file they are in. So the copy gets another file name, and other names for its symbol versions, such as GLIBCXX_3.4. Each
new name is as long as the old one, so that nothing in a file has to move.
"""

import shutil
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from elftools.elf.elffile import ELFFile
from elftools.elf.hash import ELFHashTable

RUNTIME, PRIVATE_RUNTIME = "libstdc++.so.6", "libownc++.so.6"
# The file name is in this map because a library's first version definition bears the library's own name.
_NEW_PREFIXES = {RUNTIME: PRIVATE_RUNTIME, "GLIBCXX_": "OWN_CXX_", "CXXABI_": "OWNABI_"}
_UNIQUE, _WEAK = 10, 2  # These are two of the bindings that a symbol can have.


def _renamed(name: str) -> str:
    return next((new + name[len(old) :] for old, new in _NEW_PREFIXES.items() if name.startswith(old)), name)


def _needed_by(path: Path) -> list[str]:
    with path.open("rb") as file:
        return [tag.needed for tag in ELFFile(file).get_section_by_name(".dynamic").iter_tags("DT_NEEDED")]


def _versions(elf: Any) -> Iterator[tuple[str, int, int]]:
    """Yields each symbol version that a file defines or needs.

    Each item holds the version's name, the offset of that name in .dynstr, and the offset of its hash in the file.
    """
    if section := elf.get_section_by_name(".gnu.version_d"):
        offset = section["sh_offset"]
        for definition, names in section.iter_versions():
            name = next(names)
            yield name.name, name["vda_name"], offset + 8  # This is the field vd_hash.
            offset += definition["vd_next"]
    if section := elf.get_section_by_name(".gnu.version_r"):
        offset = section["sh_offset"]
        for library, versions in section.iter_versions():
            of_version = offset + library["vn_aux"]
            for version in versions:
                yield version.name, version["vna_name"], of_version
                of_version += version["vna_next"]
            offset += library["vn_next"]


def _rename_runtime_in(path: Path) -> None:
    """Gives libstdc++ and its symbol versions their private names, wherever this file defines or needs them."""
    data = bytearray(path.read_bytes())
    with path.open("rb") as file:
        elf = ELFFile(file)
        strings = elf.get_section_by_name(".dynstr")
        start, end = strings["sh_offset"], strings["sh_offset"] + strings["sh_size"]
        data[start:end] = data[start:end].replace(RUNTIME.encode(), PRIVATE_RUNTIME.encode())
        for name, place, offset_of_hash in _versions(elf):
            data[start + place : start + place + len(name)] = _renamed(name).encode()
            struct.pack_into("<I", data, offset_of_hash, ELFHashTable.elf_hash(_renamed(name)))
    path.write_bytes(data)


def _weaken_unique_symbols(path: Path) -> None:
    """Changes the binding of each STB_GNU_UNIQUE symbol to weak.

    The loader keeps only one unique symbol of each name in a process, even if their versions differ.
    """
    data = bytearray(path.read_bytes())
    with path.open("rb") as file:
        table = ELFFile(file).get_section_by_name(".dynsym")
    # The fifth byte of a symbol holds its binding in the upper half.
    for offset in range(table["sh_offset"] + 4, table["sh_offset"] + table["sh_size"], table["sh_entsize"]):
        if data[offset] >> 4 == _UNIQUE:
            data[offset] = _WEAK << 4 | data[offset] & 0xF
    path.write_bytes(data)


def use_private_runtime(programs: list[Path], libraries: Path, copies: Path) -> None:
    """Makes `programs`, which are executables or shared libraries, use the private runtime. They are changed in place.

    The runtime and the C++ libraries that they need are copied from the folder `libraries` to the new folder `copies`,
    and changed there in the same way.
    """
    copies.mkdir()
    pending = list(programs)
    while pending:
        path = pending.pop()
        for library in (libraries / name for name in _needed_by(path)):
            if library.exists() and RUNTIME in _needed_by(library) and not (copies / library.name).exists():
                pending.append(Path(shutil.copy(library, copies)))
        _rename_runtime_in(path)
    runtime = Path(shutil.copy(libraries / RUNTIME, copies / PRIVATE_RUNTIME))
    _rename_runtime_in(runtime)
    _weaken_unique_symbols(runtime)
