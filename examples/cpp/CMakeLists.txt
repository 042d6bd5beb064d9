cmake_minimum_required(VERSION 3.25)
project(sweep_example CXX)

find_package(stiffsweep REQUIRED)
add_executable(sweep sweep.cpp)
target_link_libraries(sweep PRIVATE stiffsweep::stiffsweep)
