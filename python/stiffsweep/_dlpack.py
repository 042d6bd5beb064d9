"""Takes arrays on a GPU from the libraries that own them, and gives others back, by DLPack."""

import sys
from typing import Any

_CUDA, _CUDA_MANAGED = 2, 13
_LEGACY_DEFAULT_STREAM = 1


def is_on_device(x: Any) -> bool:
    return hasattr(x, "__dlpack_device__") and x.__dlpack_device__()[0] in (_CUDA, _CUDA_MANAGED)


def like(x: Any, array: Any) -> Any:
    """A DLPack array in the library that x comes from, as far as that can be told."""
    if hasattr(x, "__array_namespace__"):
        library = x.__array_namespace__()
    else:
        library = sys.modules.get(type(x).__module__.partition(".")[0])
    convert = getattr(library, "from_dlpack", None)
    return array if array is None or convert is None else convert(array)


def capsule(x: Any) -> Any:
    """Exports x, and has its library make it ready on the stream that stiffsweep waits for.

    PyTorch orders nothing unless it is told the stream. A read-only array can be exported only by DLPack 1.
    """
    try:
        return x.__dlpack__(stream=_LEGACY_DEFAULT_STREAM, max_version=(1, 0))
    except TypeError:
        return x.__dlpack__(stream=_LEGACY_DEFAULT_STREAM)
