# The queue, the pool and their budgets, apart from gRPC so that they can run under TSan.
add_library(conewire_scheduler STATIC)
conewire_defaults(conewire_scheduler)
target_link_libraries(conewire_scheduler
  PUBLIC absl::function_ref absl::status Threads::Threads
  PRIVATE absl::cord absl::str_format)
conewire_folder(conewire_scheduler)
