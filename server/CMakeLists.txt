find_package(OpenSSL REQUIRED COMPONENTS Crypto)
# Debian's CMake package for this asks for programs and libraries that the server never uses.
find_library(PROMETHEUS_LIBRARY prometheus-cpp-core REQUIRED)
find_library(EVENT_LIBRARY event REQUIRED)

add_library(conewire_server STATIC)
conewire_defaults(conewire_server)
conewire_unity(conewire_server)
# The time goes into gRPC and the solver, and -O1 builds faster.
target_compile_options(conewire_server PRIVATE -O1)
target_compile_definitions(conewire_server PRIVATE CONEWIRE_VERSION="${PROJECT_VERSION}")
target_link_libraries(conewire_server
  PUBLIC conewire_json absl::statusor absl::time
  PRIVATE conewire_linalg conewire_proto conewire_scheduler conewire_stubs gRPC::grpc++_reflection
          OpenSSL::Crypto ${PROMETHEUS_LIBRARY} ${EVENT_LIBRARY} absl::str_format absl::strings)
conewire_folder(conewire_server USES server/rpc)

conewire_add_subdirectories()
