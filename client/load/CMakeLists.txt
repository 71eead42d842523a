add_library(conewire_load STATIC)
conewire_defaults(conewire_load)
conewire_unity(conewire_load)
# The time goes into gRPC and the solver, and -O1 builds faster.
target_compile_options(conewire_load PRIVATE -O1)
target_link_libraries(conewire_load
  PUBLIC conewire_client
  PRIVATE conewire_json absl::str_format absl::strings Threads::Threads)
conewire_folder(conewire_load USES client solver/verify proto/json)
