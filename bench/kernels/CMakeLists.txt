find_package(benchmark REQUIRED)
find_library(CHOLMOD_LIBRARY cholmod REQUIRED)
find_library(OPENBLAS_LIBRARY openblas REQUIRED)

add_executable(kernel_bench kernel_bench.cc)
conewire_defaults(kernel_bench)
target_include_directories(kernel_bench SYSTEM PRIVATE ${SUITESPARSE_INCLUDE_DIR})
target_compile_options(kernel_bench PRIVATE -O1)
target_link_libraries(kernel_bench PRIVATE conewire_linalg benchmark::benchmark ${CHOLMOD_LIBRARY}
                      ${OPENBLAS_LIBRARY} ${CMAKE_DL_LIBS})
