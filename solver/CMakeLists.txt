file(GLOB_RECURSE linalg_sources CONFIGURE_DEPENDS linalg/*.cc)
add_library(conewire_linalg STATIC ${linalg_sources})
conewire_defaults(conewire_linalg)
target_include_directories(conewire_linalg SYSTEM PRIVATE ${SUITESPARSE_INCLUDE_DIR})
target_compile_options(conewire_linalg PRIVATE -fno-math-errno -fopenmp-simd)
target_link_libraries(conewire_linalg
  PUBLIC Eigen3::Eigen absl::function_ref
  PRIVATE ${AMD_LIBRARY} ${METIS_LIBRARY} ${OPENBLAS_LIBRARY} TBB::tbb Threads::Threads)

file(GLOB_RECURSE solver_sources CONFIGURE_DEPENDS *.cc)
list(REMOVE_ITEM solver_sources ${linalg_sources})
add_library(conewire_solver STATIC ${solver_sources})
conewire_defaults(conewire_solver)
target_compile_options(conewire_solver PRIVATE -fno-math-errno -fopenmp-simd)
target_link_libraries(conewire_solver
  PUBLIC Eigen3::Eigen absl::status absl::statusor
  PRIVATE conewire_linalg absl::strings absl::str_format absl::flat_hash_map absl::hash)
