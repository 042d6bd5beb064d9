cmake_minimum_required(VERSION 3.25)
project(stiffsweep VERSION 0.1.0 LANGUAGES C CXX
        DESCRIPTION "Parameter sweeps of small stiff ODE systems, on GPUs and SIMD CPUs")

option(STIFFSWEEP_CUDA "Build the GPU back ends, if the CUDA toolkit is found" ON)
option(STIFFSWEEP_MPI "Build the MPI module, if MPI is found" ON)
option(STIFFSWEEP_PYTHON "Build the Python extension" OFF)
option(STIFFSWEEP_TESTS "Build the tests" OFF)
option(STIFFSWEEP_BENCHMARKS "Build the benchmarks" OFF)
set(STIFFSWEEP_SANITIZE "" CACHE STRING "Sanitizers, such as address,undefined")

include(GNUInstallDirs)
if(PROJECT_IS_TOP_LEVEL)
  if(NOT CMAKE_BUILD_TYPE)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
  endif()
  set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
  # The hot code is generated at run time, so more than -O1 would only slow the build.
  string(REPLACE "-O3" "-O1" CMAKE_CXX_FLAGS_RELEASE "${CMAKE_CXX_FLAGS_RELEASE}")
endif()
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_SCAN_FOR_MODULES OFF)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
set(CMAKE_LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
add_compile_options("$<$<COMPILE_LANGUAGE:CXX>:-Wall;-Wextra;-Wno-missing-field-initializers;-ffp-contract=off>")
add_link_options(LINKER:--enable-new-dtags) # RUNPATH, which LD_LIBRARY_PATH overrides
if(STIFFSWEEP_SANITIZE)
  add_compile_options("$<$<COMPILE_LANGUAGE:CXX>:-fsanitize=${STIFFSWEEP_SANITIZE};-fno-sanitize-recover=all;-g1>")
  add_link_options(-fsanitize=${STIFFSWEEP_SANITIZE})
endif()

find_package(Threads REQUIRED)
find_package(fmt 9 REQUIRED)

if(STIFFSWEEP_CUDA)
  find_package(CUDAToolkit 12.8 QUIET)
endif()
if(STIFFSWEEP_CUDA AND CUDAToolkit_FOUND)
  set(CMAKE_CUDA_COMPILER ${CUDAToolkit_NVCC_EXECUTABLE})
  if(NOT DEFINED CMAKE_CUDA_ARCHITECTURES)
    set(CMAKE_CUDA_ARCHITECTURES 75) # with its PTX, which the driver compiles for later cards
  endif()
  set(CMAKE_CUDA_RUNTIME_LIBRARY Shared)
  set(CMAKE_CUDA_STANDARD 17)
  enable_language(CUDA)
else()
  message(STATUS "stiffsweep: building without the GPU back ends, which need the CUDA toolkit 12.8 or later")
endif()

# The project's own headers, for its own targets.
add_library(stiffsweep_internal INTERFACE)
target_include_directories(stiffsweep_internal INTERFACE src .)
target_link_libraries(stiffsweep_internal INTERFACE fmt::fmt Threads::Threads ${CMAKE_DL_LIBS})

# Compiles the files that match the patterns as one unit. Most of the time goes to the libraries' headers and
# templates, so this cuts the build to a third. -DCMAKE_UNITY_BUILD=OFF compiles them one by one.
if(NOT DEFINED CMAKE_UNITY_BUILD)
  set(CMAKE_UNITY_BUILD ON)
endif()
function(add_unit target unit)
  file(GLOB_RECURSE files CONFIGURE_DEPENDS ${ARGN})
  target_sources(${target} PRIVATE ${files})
  set_target_properties(${target} PROPERTIES UNITY_BUILD_MODE GROUP)
  set_source_files_properties(${files} PROPERTIES UNITY_GROUP ${unit})
endfunction()

add_subdirectory(src)
if(STIFFSWEEP_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
