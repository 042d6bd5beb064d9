find_package(benchmark REQUIRED)
find_package(Boost 1.74 REQUIRED CONFIG)
find_package(GSL REQUIRED)
find_library(CVODE_LIBRARY sundials_cvode REQUIRED)

foreach(tool bare_solve serial_part guard_cost paper_tables gpu_check print_peer_code)
  add_executable(${tool} ${tool}.cpp)
  target_compile_options(${tool} PRIVATE -O0)
  target_compile_definitions(${tool} PRIVATE STIFFSWEEP_SOURCE_DIR="${PROJECT_SOURCE_DIR}")
  target_link_libraries(${tool} PRIVATE stiffsweep stiffsweep_internal)
  set_target_properties(${tool} PROPERTIES UNITY_BUILD OFF)
endforeach()

add_custom_command(OUTPUT peer_jacobians.hpp peer_problems.py
                   COMMAND print_peer_code peer_jacobians.hpp peer_problems.py DEPENDS print_peer_code)
add_custom_target(peer_code DEPENDS peer_jacobians.hpp)

# The peers get every optimization that this machine has. Boost 1.74's uBLAS compiles only up to C++17.
add_library(peers OBJECT peers.cpp)
add_dependencies(peers peer_code)
set_target_properties(peers PROPERTIES CXX_STANDARD 17 UNITY_BUILD OFF POSITION_INDEPENDENT_CODE OFF)
target_compile_options(peers PRIVATE -O3 -march=native -ffp-contract=fast -w)
target_compile_definitions(peers PRIVATE NDEBUG)
target_include_directories(peers SYSTEM PRIVATE ${CMAKE_CURRENT_BINARY_DIR})
target_link_libraries(peers PUBLIC Boost::headers GSL::gsl ${CVODE_LIBRARY})

add_executable(stiffsweep_bench peak.cpp)
add_unit(stiffsweep_bench bench main.cpp contest.cpp)
set_source_files_properties(peak.cpp PROPERTIES COMPILE_OPTIONS "-O2;-march=native")
target_link_libraries(stiffsweep_bench PRIVATE peers stiffsweep stiffsweep_internal benchmark::benchmark)
