cmake_minimum_required(VERSION 3.25)
project(front C Fortran)

find_package(stiffsweep REQUIRED)

add_executable(front_in_c front.c)
target_link_libraries(front_in_c PRIVATE stiffsweep::c m)

add_executable(front_in_fortran front.f90)
target_link_libraries(front_in_fortran PRIVATE stiffsweep::fortran)
