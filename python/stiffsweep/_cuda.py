"""Finds NVIDIA's wheels where Python would import them from."""

from importlib.util import find_spec


def nvidia_packages() -> list[str]:
    """The folders of the namespace package `nvidia`, in which those wheels keep their libraries."""
    spec = find_spec("nvidia")
    return list(spec.submodule_search_locations or []) if spec else []
