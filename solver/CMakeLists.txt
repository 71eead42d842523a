add_library(conewire_solver STATIC)
conewire_defaults(conewire_solver)
conewire_unity(conewire_solver)
target_compile_options(conewire_solver PRIVATE -fno-math-errno -fopenmp-simd)
target_link_libraries(conewire_solver
  PUBLIC Eigen3::Eigen absl::status absl::statusor
  PRIVATE conewire_linalg absl::cleanup absl::strings absl::str_format absl::flat_hash_map absl::hash)

conewire_add_subdirectories()
