# Eigen's package takes only a request for its own major version, and both 3.4 and 5 will do.
find_package(Eigen3 3.4 QUIET NO_MODULE)
if(NOT Eigen3_FOUND)
  find_package(Eigen3 5 REQUIRED NO_MODULE)
endif()
find_package(CLI11 2.1 REQUIRED)
find_package(nlohmann_json 3.9 REQUIRED)
# GNU libiconv, which a conda environment may hold, has a header that hides glibc's. Its library must then be linked.
find_library(Iconv_LIBRARY iconv)
if(Iconv_LIBRARY)
  set(Iconv_IS_BUILT_IN OFF)
else()
  unset(Iconv_LIBRARY CACHE)
endif()
find_package(Iconv REQUIRED)
find_package(yaml-cpp 0.7 REQUIRED)
set(yaml_version ${yaml-cpp_VERSION} PARENT_SCOPE)
find_path(BOOST_INCLUDE_DIR boost/version.hpp REQUIRED)
find_path(XXHASH_INCLUDE_DIR xxhash.h REQUIRED)
find_path(FAST_FLOAT_INCLUDE_DIR fast_float/fast_float.h REQUIRED)
find_path(XBYAK_INCLUDE_DIR xbyak/xbyak.h REQUIRED)
find_library(ZSTD_LIBRARY zstd REQUIRED)

file(GLOB_RECURSE embedded CONFIGURE_DEPENDS RELATIVE ${PROJECT_SOURCE_DIR} ${PROJECT_SOURCE_DIR}/kernels/*.hpp)
list(APPEND embedded include/stiffsweep/status.hpp)
list(JOIN embedded "," embedded_list)
list(TRANSFORM embedded PREPEND ${PROJECT_SOURCE_DIR}/)
add_custom_command(
  OUTPUT embedded_headers.cpp
  COMMAND ${CMAKE_COMMAND} -DROOT=${PROJECT_SOURCE_DIR} -DHEADERS=${embedded_list} -DOUTPUT=embedded_headers.cpp
          -P ${PROJECT_SOURCE_DIR}/cmake/embed.cmake
  DEPENDS ${embedded} ${PROJECT_SOURCE_DIR}/cmake/embed.cmake
  VERBATIM)

add_library(stiffsweep SHARED embedded_headers.cpp)
add_unit(stiffsweep model model/*.cpp frontends/model_*.cpp frontends/builder/*.cpp frontends/formats/*.cpp
         frontends/ode/*.cpp)
add_unit(stiffsweep chemistry frontends/cantera/*.cpp frontends/kpp/*.cpp)
add_unit(stiffsweep job guards/*.cpp methods/*.cpp job/*.cpp)
# Tables, samples, schedules and ensembles are the part of the library that runs for each system.
add_unit(stiffsweep inputs support/*.cpp sweep/*.cpp schedule/*.cpp ensemble/*.cpp)
set_source_files_properties(${CMAKE_CURRENT_BINARY_DIR}/CMakeFiles/stiffsweep.dir/Unity/unity_inputs_cxx.cxx
                            PROPERTIES COMPILE_OPTIONS $<$<CONFIG:Release>:-O2>)
add_unit(stiffsweep code program/*.cpp team/*.cpp codegen/*.cpp jit/*.cpp builtin/description.cpp)
add_unit(stiffsweep run backends/events.cpp backends/cpu/*.cpp run/*.cpp c/*.cpp)
add_unit(stiffsweep output io/*.cpp plot/*.cpp analysis/*.cpp)
add_unit(stiffsweep eigen backends/reference/*.cpp analysis/eigenvalues.cpp)
target_compile_definitions(stiffsweep PRIVATE STIFFSWEEP_VERSION="${PROJECT_VERSION}" EIGEN_DONT_VECTORIZE
                                              STIFFSWEEP_TOOLKIT_LIBRARIES="${CUDAToolkit_LIBRARY_DIR}")
# Otherwise an unoptimized program's copies of templates, such as std::string, would take the place of the library's.
target_link_options(stiffsweep PRIVATE LINKER:-Bsymbolic-functions)
add_library(stiffsweep::stiffsweep ALIAS stiffsweep)
target_compile_features(stiffsweep PUBLIC cxx_std_20)
target_include_directories(stiffsweep PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
                                             $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>
                                      PRIVATE ${BOOST_INCLUDE_DIR} ${XXHASH_INCLUDE_DIR} ${FAST_FLOAT_INCLUDE_DIR}
                                              ${XBYAK_INCLUDE_DIR})
target_link_libraries(stiffsweep PRIVATE stiffsweep_internal Eigen3::Eigen
                                         Iconv::Iconv nlohmann_json::nlohmann_json ${ZSTD_LIBRARY}
                                         $<IF:$<TARGET_EXISTS:yaml-cpp::yaml-cpp>,yaml-cpp::yaml-cpp,yaml-cpp>)

# Programs in C and in Fortran link to these, which ask for no C++ compiler. The second adds the module's source.
add_library(stiffsweep_c INTERFACE)
target_link_libraries(stiffsweep_c INTERFACE $<LINK_ONLY:stiffsweep>)
target_include_directories(stiffsweep_c INTERFACE $<TARGET_PROPERTY:stiffsweep,INTERFACE_INCLUDE_DIRECTORIES>)
add_library(stiffsweep_fortran INTERFACE)
target_link_libraries(stiffsweep_fortran INTERFACE $<LINK_ONLY:stiffsweep>)
target_sources(stiffsweep_fortran INTERFACE
               $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include/stiffsweep/stiffsweep.f90>
               $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}/stiffsweep/stiffsweep.f90>)
foreach(language c fortran)
  set_target_properties(stiffsweep_${language} PROPERTIES EXPORT_NAME ${language})
  add_library(stiffsweep::${language} ALIAS stiffsweep_${language})
endforeach()

# The builtin driver and the host compiler's code must call the same elementary functions, to give the same bits.
# glibc has had vector forms of the commonest since 2.22, and of the others since 2.35. One function stands for each set.
include(CheckLibraryExists)
check_library_exists(mvec _ZGVbN2v_log "" HAS_LIBMVEC_2_22)
check_library_exists(mvec _ZGVbN2v_erfc "" HAS_LIBMVEC_2_35)
set(vector_math $<$<BOOL:${HAS_LIBMVEC_2_22}>:SS_LIBMVEC=$<IF:$<BOOL:${HAS_LIBMVEC_2_35}>,35,22>>)
target_compile_definitions(stiffsweep PRIVATE ${vector_math})

add_executable(stiffsweep_program)
add_unit(stiffsweep_program program cli/*.cpp)
set_target_properties(stiffsweep_program PROPERTIES OUTPUT_NAME stiffsweep)
target_link_libraries(stiffsweep_program PRIVATE stiffsweep stiffsweep_internal CLI11::CLI11)
target_compile_options(stiffsweep_program PRIVATE -O0) # it only parses and prints, and CLI11 is slow to optimize

# A module is loaded on demand from beside the library, so that the program runs without what the module needs.
add_custom_target(stiffsweep_modules)
function(add_bare_module name)
  add_library(stiffsweep_${name} MODULE)
  add_dependencies(stiffsweep_modules stiffsweep_${name})
  set_property(TARGET stiffsweep_modules APPEND PROPERTY MODULES stiffsweep_${name})
endfunction()
function(add_module name)
  add_bare_module(${name})
  add_unit(stiffsweep_${name} ${name} ${ARGN})
  target_link_libraries(stiffsweep_${name} PRIVATE stiffsweep stiffsweep_internal)
endfunction()

add_subdirectory(builtin)

find_path(SBML_INCLUDE_DIR sbml/SBMLTypes.h)
find_library(SBML_LIBRARY sbml)
if(STIFFSWEEP_SBML AND SBML_INCLUDE_DIR AND SBML_LIBRARY)
  add_module(sbml frontends/sbml/*.cpp)
  target_include_directories(stiffsweep_sbml SYSTEM PRIVATE ${SBML_INCLUDE_DIR})
  target_link_libraries(stiffsweep_sbml PRIVATE ${SBML_LIBRARY})
else()
  message(NOTICE "stiffsweep: building without SBML, which needs libSBML")
endif()

if(STIFFSWEEP_MPI)
  find_package(MPI QUIET COMPONENTS C)
endif()
if(STIFFSWEEP_MPI AND MPI_FOUND)
  add_module(mpi cluster/mpi.cpp)
  target_compile_definitions(stiffsweep_mpi PRIVATE OMPI_SKIP_MPICXX MPICH_SKIP_MPICXX)
  target_link_libraries(stiffsweep_mpi PRIVATE MPI::MPI_C)
  # The two libraries have different binary interfaces. Where both are installed, each gets a module.
  find_package(PkgConfig QUIET)
  if(PKG_CONFIG_FOUND AND NOT MPI_C_LIBRARIES MATCHES mpich)
    pkg_check_modules(MPICH QUIET mpich)
  endif()
  if(MPICH_FOUND)
    add_module(mpich cluster/mpi.cpp)
    set_target_properties(stiffsweep_mpich PROPERTIES UNITY_BUILD OFF)
    target_compile_definitions(stiffsweep_mpich PRIVATE MPICH_SKIP_MPICXX)
    target_include_directories(stiffsweep_mpich SYSTEM PRIVATE ${MPICH_INCLUDE_DIRS})
    list(GET MPICH_LINK_LIBRARIES 0 mpich_library) # the others are for static linking
    target_link_libraries(stiffsweep_mpich PRIVATE ${mpich_library})
  endif()
else()
  message(NOTICE "stiffsweep: building without MPI; --shard still works")
endif()

# What the main sweep needs; the other modules can wait for `make all`.
add_custom_target(stiffsweep_demo)
add_dependencies(stiffsweep_demo stiffsweep_program)
if(TARGET stiffsweep_sbml)
  add_dependencies(stiffsweep_demo stiffsweep_sbml)
endif()

if(STIFFSWEEP_CUDA AND CUDAToolkit_FOUND)
  add_subdirectory(backends/cuda)
  add_dependencies(stiffsweep_demo stiffsweep_cuda)
endif()
if(STIFFSWEEP_PYTHON)
  add_subdirectory(python)
endif()
