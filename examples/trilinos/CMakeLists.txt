cmake_minimum_required(VERSION 3.22)
project(ReschurTrilinosExample LANGUAGES CXX)

if(NOT TARGET Reschur::trilinos)
  find_package(Reschur REQUIRED COMPONENTS trilinos)
endif()
add_executable(three_ways three_ways.cpp)
target_link_libraries(three_ways PRIVATE Reschur::trilinos)
