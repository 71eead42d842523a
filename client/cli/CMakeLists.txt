file(GLOB sources CONFIGURE_DEPENDS *.cc)
list(FILTER sources EXCLUDE REGEX "/main\\.cc$")
add_library(conewire_commands STATIC ${sources})
conewire_defaults(conewire_commands)
conewire_unity(conewire_commands)
# Nothing here is hot, and -O1 builds in two thirds of the time.
target_compile_options(conewire_commands PRIVATE -O1)
target_link_libraries(conewire_commands
  PUBLIC conewire_client conewire_formats conewire_load conewire_server absl::str_format absl::time)

add_executable(conewire main.cc)
conewire_defaults(conewire)
target_compile_options(conewire PRIVATE -O1)
target_compile_definitions(conewire PRIVATE CONEWIRE_VERSION="${PROJECT_VERSION}")
target_link_libraries(conewire PRIVATE conewire_commands)
set_target_properties(conewire PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
