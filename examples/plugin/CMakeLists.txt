cmake_minimum_required(VERSION 3.22)
project(ReschurPluginExample LANGUAGES CXX)

if(NOT TARGET Reschur::preconditioners)
  find_package(Reschur REQUIRED)
endif()
add_library(growth_rule MODULE growth_rule.cpp)
target_link_libraries(growth_rule PRIVATE Reschur::preconditioners)
configure_file(growth.yaml growth.yaml COPYONLY)
