"""An array in the simulated GPU's memory, which offers and takes DLPack as CuPy's or PyTorch's would."""

import ctypes

import numpy as np

driver = ctypes.CDLL("libcuda.so.1")
pointer_of = ctypes.pythonapi.PyCapsule_GetPointer
pointer_of.restype, pointer_of.argtypes = ctypes.c_void_p, [ctypes.py_object, ctypes.c_char_p]
CUDA, MANAGED, LEGACY_DEFAULT_STREAM = 2, 13, 1


class Tensor(ctypes.Structure):
    _fields_ = [
        ("data", ctypes.c_uint64),
        ("device", ctypes.c_int32 * 2),
        ("ndim", ctypes.c_int32),
        ("code", ctypes.c_uint8),
        ("bits", ctypes.c_uint8),
        ("lanes", ctypes.c_uint16),
        ("shape", ctypes.POINTER(ctypes.c_int64)),
    ]


def call(name, *arguments):
    assert getattr(driver, name)(*arguments) == 0, name


def enter_context():
    context = ctypes.c_void_p()
    call("cuInit", 0)
    call("cuDevicePrimaryCtxRetain", ctypes.byref(context), 0)
    call("cuCtxPushCurrent_v2", context)


def copy(to, source, size):
    """On the default stream. A copy to the device stays queued there until something waits for it."""
    call("cuMemcpyAsync", ctypes.c_uint64(to), ctypes.c_uint64(source), ctypes.c_size_t(size), None)


class DeviceArray:
    """Like PyTorch's, its values are ready only on a stream that the consumer has named."""

    def __init__(self, values, kind=CUDA):
        self.values, self.address, self.kind = np.array(values), ctypes.c_uint64(), kind
        call("cuMemAlloc_v2", ctypes.byref(self.address), ctypes.c_size_t(self.values.nbytes))

    def __dlpack_device__(self):
        return self.kind, 0

    def __dlpack__(self, stream=None):
        if stream == LEGACY_DEFAULT_STREAM:
            copy(self.address.value, self.values.ctypes.data, self.values.nbytes)
        capsule = self.values.__dlpack__()
        tensor = Tensor.from_address(pointer_of(capsule, b"dltensor"))
        tensor.data, tensor.device[0] = self.address.value, self.kind
        return capsule

    def fetch(self):
        """Returns what the device's memory holds now."""
        copy(self.values.ctypes.data, self.address.value, self.values.nbytes)
        return self.values


def to_host(array):
    assert tuple(array.__dlpack_device__()) == (CUDA, 0)
    capsule = array.__dlpack__()
    tensor = Tensor.from_address(pointer_of(capsule, b"dltensor"))
    values = np.empty(tensor.shape[: tensor.ndim], f"{'iuf'[tensor.code]}{tensor.bits // 8}")
    copy(values.ctypes.data, tensor.data, values.nbytes)
    return values
