find_package(GTest REQUIRED CONFIG)
find_package(nlohmann_json REQUIRED)

add_executable(stiffsweep_tests)
add_unit(stiffsweep_tests backends backends/*.cpp)
add_unit(stiffsweep_tests core support/*.cpp codegen/*.cpp jit/*.cpp model/*.cpp guards/*.cpp frontends/*.cpp methods/*.cpp sweep/*.cpp run/*.cpp analysis/*.cpp ensemble/*.cpp plot/*.cpp)
add_unit(stiffsweep_tests kernels kernels/*.cpp)
target_include_directories(stiffsweep_tests PRIVATE .)
target_compile_options(stiffsweep_tests PRIVATE -O0)
target_compile_definitions(stiffsweep_tests PRIVATE STIFFSWEEP_SOURCE_DIR="${PROJECT_SOURCE_DIR}")
target_link_libraries(stiffsweep_tests PRIVATE stiffsweep stiffsweep_internal GTest::gmock_main nlohmann_json::nlohmann_json)

set(time_limit 1500)
if(STIFFSWEEP_SANITIZE)
  set(time_limit 10000) # they slow the simulator about sevenfold
endif()

function(add_check name)
  add_test(NAME ${name} COMMAND ${ARGN} WORKING_DIRECTORY ${PROJECT_SOURCE_DIR})
  set_tests_properties(${name} PROPERTIES TIMEOUT ${time_limit} ENVIRONMENT
    "STIFFSWEEP_CACHE_DIR=${PROJECT_BINARY_DIR}/test-cache;STIFFSWEEP_BUILD=${PROJECT_BINARY_DIR};PYTHONPATH=${PROJECT_BINARY_DIR}/python")
endfunction()

# One program holds all C++ tests. Those that run on each back end have its name at the end of theirs.
set(tests $<TARGET_FILE:stiffsweep_tests> --gtest_brief=1)
add_check(convergence ${tests} --gtest_filter=On/Convergence*/cpu)
add_check(compilers ${tests} --gtest_filter=Compilers.*)
add_check(cpu ${tests} --gtest_filter=*/cpu-On/Convergence*)

if(TARGET stiffsweep_cuda)
  add_subdirectory(gpusim)
  target_compile_definitions(stiffsweep_tests PRIVATE STIFFSWEEP_HAS_CUDA)
  set(with_gpu ${CMAKE_CURRENT_SOURCE_DIR}/with-gpu ${PROJECT_BINARY_DIR})
  # `make test` has the three share their tests, as tests/support.hpp explains. `make test-gpu` runs all on each.
  add_check(cuda-teams env STIFFSWEEP_TEST_TEAMS=1 ${with_gpu} ${tests} --gtest_filter=*/cuda)
  add_check(cuda ${with_gpu} ${tests} --gtest_filter=*/cuda)
  add_check(cuda-batched ${with_gpu} ${tests} --gtest_filter=*/batched)
  set_tests_properties(cuda-teams cuda cuda-batched PROPERTIES LABELS gpu TIMEOUT 10000)
  add_check(teams ${with_gpu} ${tests} --gtest_filter=Teams.*)
  # The oldest NVRTC that is supported, if the wheel is there. -DSTIFFSWEEP_NVRTC_12_TESTS='*/cuda' runs all.
  set(STIFFSWEEP_NVRTC_12_TESTS "On/Prepared*/cuda:On/Events*/cuda" CACHE STRING "The tests to repeat with NVRTC 12")
  if(EXISTS "${Python_SITEARCH}/nvidia/cuda_nvrtc/lib")
    add_check(cuda-nvrtc-12 env STIFFSWEEP_CUDA_PATH=${Python_SITEARCH}/nvidia/cuda_nvrtc/lib
              ${with_gpu} ${tests} --gtest_filter=${STIFFSWEEP_NVRTC_12_TESTS})
  endif()
  add_check(simulator ${PROJECT_BINARY_DIR}/gpusim-run $<TARGET_FILE:gpusim_tests> --gtest_brief=1)
  add_check(simulator-shuffled env GPUSIM_SEED=1 ${PROJECT_BINARY_DIR}/gpusim-run $<TARGET_FILE:gpusim_tests> --gtest_brief=1)
endif()

if(STIFFSWEEP_PYTHON)
  add_check(command-line ${Python_EXECUTABLE} -m pytest -q tests/cli)
  add_check(compatibility ${Python_EXECUTABLE} -m pytest -q tests/compatibility)
  add_check(trust ${Python_EXECUTABLE} -m pytest -q tests/trust)
  add_check(python ${Python_EXECUTABLE} -m pytest -q tests/python)
endif()
add_executable(c_host hosts/host.c)
add_dependencies(c_host stiffsweep_modules)
target_link_libraries(c_host PRIVATE stiffsweep::c Threads::Threads m)
if(STIFFSWEEP_SANITIZE)
  target_compile_options(c_host PRIVATE -fsanitize=${STIFFSWEEP_SANITIZE})
endif()
add_check(c-host $<TARGET_FILE:c_host>)
add_check(reference ${tests} --gtest_filter=*/reference)
add_check(core ${tests} --gtest_filter=-On/*:Run.*:Compilers.*:Kernel.*:Teams.*)
add_check(registers ${tests} --gtest_filter=Kernel.*)
add_check(threads ${tests} --gtest_filter=Run.*:On/Cancelling*/cpu:On/Faults.ResultsDoNot*/reference:On/Faults.ResultsDoNot*/cpu)
set_tests_properties(core cpu PROPERTIES LABELS quick) # `make check` runs these.
