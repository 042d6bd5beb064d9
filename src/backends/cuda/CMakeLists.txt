# There are two modules, so that the `cuda` back end can start without cuBLAS and cuSOLVER. Both link the
# common code, which finds the driver and NVRTC at run time.
add_library(stiffsweep_cuda_common OBJECT)
add_unit(stiffsweep_cuda_common common driver.cpp resources.cpp nvrtc.cpp compiler.cpp workspace.cpp worker.cpp pool.cpp)
target_link_libraries(stiffsweep_cuda_common PUBLIC stiffsweep stiffsweep_internal)
target_include_directories(stiffsweep_cuda_common SYSTEM PUBLIC ${CUDAToolkit_INCLUDE_DIRS})

add_module(cuda fused.cpp)
target_link_libraries(stiffsweep_cuda PRIVATE stiffsweep_cuda_common)

add_module(cuda_batched batched.cpp batched_lu.cpp)
target_sources(stiffsweep_cuda_batched PRIVATE lists.cu)
target_compile_options(stiffsweep_cuda_batched PRIVATE $<$<COMPILE_LANGUAGE:CUDA>:--no-compress>)
target_link_libraries(stiffsweep_cuda_batched PRIVATE stiffsweep_cuda_common CUDA::cudart CUDA::cublas CUDA::cusolver)
