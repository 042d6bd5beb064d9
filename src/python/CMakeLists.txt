execute_process(COMMAND ${Python_EXECUTABLE} -m nanobind --cmake_dir OUTPUT_VARIABLE nanobind_ROOT OUTPUT_STRIP_TRAILING_WHITESPACE)
find_package(nanobind CONFIG REQUIRED)
# From Python 3.12 on, a wheel asks for the stable ABI, so that it works with all later versions too. The domain keeps our
# types and exceptions apart from those of other extensions, which may use a different C++ runtime than the wheel does.
nanobind_add_module(_core STABLE_ABI NB_DOMAIN stiffsweep NB_SUPPRESS_WARNINGS
                    bindings.cpp interrupts.cpp runs.cpp solver.cpp stepper.cpp tables.cpp tools.cpp)
target_link_libraries(_core PRIVATE stiffsweep stiffsweep_internal)
set_target_properties(_core PROPERTIES UNITY_BUILD OFF INSTALL_RPATH "$ORIGIN/lib" LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/python/stiffsweep)

if(SKBUILD)
  install(TARGETS _core LIBRARY DESTINATION .)
else()
  # build/python holds the package as a wheel would lay it out, for PYTHONPATH.
  file(GLOB files CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/python/stiffsweep/*.py*)
  file(MAKE_DIRECTORY ${PROJECT_BINARY_DIR}/python/stiffsweep/bin)
  file(CREATE_LINK ${PROJECT_BINARY_DIR}/stiffsweep ${PROJECT_BINARY_DIR}/python/stiffsweep/bin/stiffsweep SYMBOLIC)
  foreach(file IN LISTS files)
    cmake_path(GET file FILENAME name)
    file(CREATE_LINK ${file} ${PROJECT_BINARY_DIR}/python/stiffsweep/${name} SYMBOLIC)
  endforeach()
endif()
