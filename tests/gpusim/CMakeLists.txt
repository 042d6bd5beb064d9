# The simulator, and stand-ins for NVIDIA's libraries under their own sonames and symbol versions.
find_package(Eigen3 3.4 REQUIRED NO_MODULE)
set(CMAKE_LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/gpusim)

add_library(gpusim SHARED)
add_unit(gpusim gpusim ptx.cpp control_flow.cpp memory.cpp races.cpp block.cpp traffic.cpp occupancy.cpp arithmetic.cpp launch.cpp machine.cpp lapack.cpp)
target_compile_options(gpusim PRIVATE -O2 -frounding-math)
target_compile_definitions(gpusim PRIVATE EIGEN_DONT_VECTORIZE GPUSIM_PTXAS="${CUDAToolkit_BIN_DIR}/ptxas")
target_link_libraries(gpusim PUBLIC CUDA::toolkit PRIVATE Eigen3::Eigen)

foreach(name cudart cublas cusolver)
  execute_process(COMMAND ${CMAKE_OBJDUMP} -p ${CUDA_${name}_LIBRARY} OUTPUT_VARIABLE headers)
  string(REGEX MATCH "SONAME +(lib${name}\\.so\\.([0-9]+))" soname "${headers}")
  file(CONFIGURE OUTPUT ${name}.map CONTENT "${CMAKE_MATCH_1} { global: cu*; __cuda*; local: *; };\n")
  add_library(gpusim_${name} SHARED ${name}.cpp)
  set_target_properties(gpusim_${name} PROPERTIES OUTPUT_NAME ${name} SOVERSION ${CMAKE_MATCH_2} UNITY_BUILD OFF)
  target_link_libraries(gpusim_${name} PRIVATE gpusim)
  target_link_options(gpusim_${name} PRIVATE LINKER:--version-script=${CMAKE_CURRENT_BINARY_DIR}/${name}.map)
endforeach()

add_library(gpusim_cuda SHARED cuda.cpp)
set_target_properties(gpusim_cuda PROPERTIES OUTPUT_NAME cuda SOVERSION 1 UNITY_BUILD OFF)
target_link_libraries(gpusim_cuda PRIVATE gpusim)

configure_file(gpusim-run.in ${PROJECT_BINARY_DIR}/gpusim-run @ONLY
               FILE_PERMISSIONS OWNER_READ OWNER_WRITE OWNER_EXECUTE GROUP_READ GROUP_EXECUTE WORLD_READ WORLD_EXECUTE)

add_executable(gpusim_tests simulator_test.cu)
target_compile_options(gpusim_tests PRIVATE --no-compress -Xcompiler=-O0)
target_link_libraries(gpusim_tests PRIVATE gpusim CUDA::cudart CUDA::cublas GTest::gtest_main)
set_target_properties(gpusim_tests PROPERTIES CUDA_ARCHITECTURES 75-virtual)
