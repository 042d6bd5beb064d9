# Two modules, so that the fused engine starts without loading cuBLAS and cuSOLVER. They share what both need.
add_library(stiffsweep_cuda_common OBJECT)
add_unit(stiffsweep_cuda_common common runtime.cpp compiler.cpp worker.cpp)
target_link_libraries(stiffsweep_cuda_common PUBLIC stiffsweep stiffsweep_internal CUDA::cudart CUDA::nvrtc)
# CUDA::nvrtc brings the driver along, which compiling does not need and a machine without a card lacks.
target_link_options(stiffsweep_cuda_common INTERFACE LINKER:--as-needed)

add_module(cuda fused.cpp)
target_link_libraries(stiffsweep_cuda PRIVATE stiffsweep_cuda_common)

add_module(cuda_batched batched.cpp batched_lu.cpp)
target_sources(stiffsweep_cuda_batched PRIVATE lists.cu)
target_compile_options(stiffsweep_cuda_batched PRIVATE $<$<COMPILE_LANGUAGE:CUDA>:--no-compress>)
target_link_libraries(stiffsweep_cuda_batched PRIVATE stiffsweep_cuda_common CUDA::cublas CUDA::cusolver)
