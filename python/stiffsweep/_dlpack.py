"""Exchanges arrays on a GPU with the libraries that own them, such as CuPy, by the DLPack protocol."""

import sys
from typing import Any

_CUDA, _CUDA_MANAGED = 2, 13
_LEGACY_DEFAULT_STREAM = 1


def is_on_device(x: Any) -> bool:
    return hasattr(x, "__dlpack_device__") and x.__dlpack_device__()[0] in (_CUDA, _CUDA_MANAGED)


def like(x: Any, array: Any) -> Any:
    """Converts a DLPack array to the library that x comes from. If that library is unknown, it stays as it is."""
    if hasattr(x, "__array_namespace__"):
        library = x.__array_namespace__()
    else:
        library = sys.modules.get(type(x).__module__.partition(".")[0])
    convert = getattr(library, "from_dlpack", None)
    return array if array is None or convert is None else convert(array)


def capsule(x: Any) -> Any:
    """Exports x as a DLPack capsule, and has its library make it ready on the stream that stiffsweep waits for.

    The stream must be named, since PyTorch otherwise does not synchronize at all. DLPack 1 is tried first, since only
    that version can export a read-only array.
    """
    try:
        return x.__dlpack__(stream=_LEGACY_DEFAULT_STREAM, max_version=(1, 0))
    except TypeError:
        return x.__dlpack__(stream=_LEGACY_DEFAULT_STREAM)
