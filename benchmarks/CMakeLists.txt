add_executable(kernels_benchmark kernels.cpp)
target_link_libraries(kernels_benchmark PRIVATE Reschur::reschur ReschurDeps::cholmod
                                                ReschurDeps::openblas fmt::fmt)
target_include_directories(kernels_benchmark PRIVATE ../factorization/src ../preconditioners/src)
add_executable(products_benchmark products.cpp)
target_link_libraries(products_benchmark PRIVATE Reschur::factorization ReschurDeps::openblas fmt::fmt)

add_custom_target(reschur_benchmarks)
add_dependencies(reschur_benchmarks kernels_benchmark products_benchmark reschur)
if(TARGET reschur_python)
  add_dependencies(reschur_benchmarks reschur_python)
endif()
