# Builds the builtin driver. Each instruction set gets a module of its own, so that the linker cannot put code for a
# wide instruction set into the path of a processor that lacks it.

# The library loads a driver at run time. So any target that links the library also builds the widest driver that this
# processor can run. The other drivers are for --simd and for other machines, and are built with the target `all`.
add_library(stiffsweep_drivers INTERFACE)
target_link_libraries(stiffsweep INTERFACE $<BUILD_INTERFACE:stiffsweep_drivers>)

add_library(stiffsweep_pool OBJECT pool.cpp)
set_target_properties(stiffsweep_pool PROPERTIES UNITY_BUILD OFF CXX_VISIBILITY_PRESET hidden)
target_link_libraries(stiffsweep_pool PRIVATE stiffsweep_internal)
target_link_libraries(stiffsweep PRIVATE stiffsweep_pool)

# Adds the module of one instruction set. Each further argument names a lane type as NAME:SCALAR:REGISTERS, which
# module/driver.cpp explains.
function(add_driver_module name flags)
  add_bare_module(${name})
  target_link_libraries(stiffsweep_${name} PRIVATE stiffsweep_pool)
  foreach(lane_type IN LISTS ARGN)
    string(REPLACE ":" ";" words ${lane_type})
    list(POP_FRONT words driver scalar registers)
    set(part stiffsweep_${name}_${driver})
    add_library(${part} OBJECT module/driver.cpp)
    set_target_properties(${part} PROPERTIES UNITY_BUILD OFF CXX_VISIBILITY_PRESET hidden VISIBILITY_INLINES_HIDDEN ON)
    target_link_libraries(${part} PRIVATE stiffsweep_internal)
    target_include_directories(${part} PRIVATE ${PROJECT_SOURCE_DIR}/include)
    target_compile_definitions(${part} PRIVATE SS_BUILTIN SS_DRIVER=stiffsweep_driver_of_${driver} SS_SCALAR=${scalar}
                                               SS_REGISTERS=${registers} ${vector_math})
    target_compile_options(${part} PRIVATE ${flags} -fno-math-errno -fno-trapping-math -fno-exceptions -fno-stack-protector
      -Wno-psabi
      $<$<CXX_COMPILER_ID:GNU>:-fno-tree-vectorize -fno-tree-pre -fno-gcse -fno-tree-pta -fno-tree-dse -fno-ipa-modref
                               -fno-tree-vrp -fno-schedule-insns2 -fno-tree-loop-distribute-patterns -Wno-maybe-uninitialized>)
    target_link_libraries(stiffsweep_${name} PRIVATE ${part} $<$<BOOL:${HAS_LIBMVEC_2_22}>:mvec>)
  endforeach()
endfunction()

# These instruction sets must be the ones that src/jit/host_compiler.cpp asks for, whatever CMAKE_CXX_FLAGS says. Only
# the AVX2 and AVX-512 modules get the flags in `fast`. The others interpret their programs, so the driver's own speed
# hardly matters there.
if(NOT STIFFSWEEP_SANITIZE)
  set(fast "$<$<NOT:$<CONFIG:Debug>>:-O2>")
endif()
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
  # The driver clears the upper halves of the registers once, as it returns, and not before each of its calls.
  set(avx2 -march=haswell -mtune=skylake -mno-vzeroupper)
  set(scalar -march=haswell)
  set(baseline -march=x86-64)
  set(all doubles:double:1 floats:float:1 wide_doubles:double:4 wide_floats:float:4)
  add_driver_module(avx2 "${fast};${avx2}" ${all})
  add_driver_module(avx512 "${fast};-march=skylake-avx512;-mprefer-vector-width=512;-mno-vzeroupper" ${all})
endif()
add_driver_module(baseline "${baseline}" doubles:double:1 floats:float:1)
add_driver_module(scalar "${scalar}" doubles:double:0 floats:float:0)

set(widest baseline)
foreach(module avx2 avx512)
  file(STRINGS /proc/cpuinfo can_run REGEX ${module} LIMIT_COUNT 1)
  if(can_run AND TARGET stiffsweep_${module})
    set(widest ${module})
  endif()
endforeach()
add_dependencies(stiffsweep_drivers stiffsweep_${widest})
