add_library(conewire_linalg STATIC)
conewire_defaults(conewire_linalg)
target_compile_options(conewire_linalg PRIVATE -fno-math-errno -fopenmp-simd)
target_link_libraries(conewire_linalg
  PUBLIC Eigen3::Eigen absl::function_ref
  PRIVATE absl::cleanup ${AMD_LIBRARY} ${METIS_LIBRARY} TBB::tbb Threads::Threads)

conewire_add_subdirectories()
