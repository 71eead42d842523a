add_library(conewire_client STATIC)
conewire_defaults(conewire_client)
conewire_unity(conewire_client)
# The time goes into gRPC and protobuf, and -O1 builds faster.
target_compile_options(conewire_client PRIVATE -O1)
target_link_libraries(conewire_client
  PUBLIC conewire_proto absl::statusor absl::time
  PRIVATE gRPC::grpc++ absl::strings)
conewire_folder(conewire_client USES include/conewire/client proto)

conewire_add_subdirectories()
