find_package(benchmark REQUIRED CONFIG)

add_executable(throughput throughput/main.cpp)
add_dependencies(throughput stiffsweep_modules)
target_compile_options(throughput PRIVATE -O2)
target_compile_definitions(throughput PRIVATE STIFFSWEEP_SOURCE_DIR="${PROJECT_SOURCE_DIR}")
target_link_libraries(throughput PRIVATE stiffsweep stiffsweep_internal benchmark::benchmark)
set_target_properties(throughput PROPERTIES UNITY_BUILD OFF)

foreach(tool bare_solve serial_part guard_cost paper_tables print_peer_code)
  add_executable(${tool} ${tool}.cpp)
  target_compile_options(${tool} PRIVATE -O0)
  target_compile_definitions(${tool} PRIVATE STIFFSWEEP_SOURCE_DIR="${PROJECT_SOURCE_DIR}")
  target_link_libraries(${tool} PRIVATE stiffsweep stiffsweep_internal)
  set_target_properties(${tool} PROPERTIES UNITY_BUILD OFF)
endforeach()

add_executable(call_overhead call_overhead.c)
add_dependencies(call_overhead stiffsweep_modules)
target_link_libraries(call_overhead PRIVATE stiffsweep::c)

add_custom_command(OUTPUT peer_models.hpp peer_problems.py
                   COMMAND print_peer_code peer_models.hpp peer_problems.py DEPENDS print_peer_code)
add_custom_target(peer_code DEPENDS peer_models.hpp)

find_package(Boost 1.74 REQUIRED CONFIG)
find_package(GSL QUIET)
find_library(CVODE_LIBRARY sundials_cvode)
if(NOT GSL_FOUND OR NOT CVODE_LIBRARY)
  message(NOTICE "stiffsweep: building the benchmarks without the peers, which need GSL and SUNDIALS")
  return()
endif()

# The peers get every optimization that this machine has.
add_library(peers MODULE peers/entry.cpp)
add_dependencies(peers peer_code)
set_target_properties(peers PROPERTIES CXX_STANDARD 17 UNITY_BUILD OFF LIBRARY_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
target_compile_options(peers PRIVATE -O3 -march=native -ffp-contract=fast -fno-math-errno -w)
target_compile_definitions(peers PRIVATE NDEBUG)
target_include_directories(peers SYSTEM PRIVATE ${CMAKE_CURRENT_BINARY_DIR})
target_link_libraries(peers PRIVATE Boost::headers GSL::gsl ${CVODE_LIBRARY})
