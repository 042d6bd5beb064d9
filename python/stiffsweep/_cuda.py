"""Finds the folders in which Python would look for NVIDIA's wheels, so that the library can load CUDA from them."""

from importlib.util import find_spec


def nvidia_packages() -> list[str]:
    """Returns the folders of the namespace package ``nvidia``, in which those wheels keep their libraries."""
    spec = find_spec("nvidia")
    return list(spec.submodule_search_locations or []) if spec else []
