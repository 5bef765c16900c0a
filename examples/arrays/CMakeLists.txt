cmake_minimum_required(VERSION 3.22)
project(ReschurArraysExample LANGUAGES CXX)

if(NOT TARGET Reschur::reschur)
  find_package(Reschur REQUIRED)
endif()
add_executable(solve_arrays solve_arrays.cpp)
target_link_libraries(solve_arrays PRIVATE Reschur::reschur)
