cmake_minimum_required(VERSION 3.22)
project(ReschurCExample LANGUAGES C)

if(NOT TARGET Reschur::c)
  find_package(Reschur REQUIRED)
endif()
add_executable(solve_from_c solve.c)
target_link_libraries(solve_from_c PRIVATE Reschur::c)
