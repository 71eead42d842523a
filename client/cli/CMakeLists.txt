add_executable(conewire)
conewire_defaults(conewire)
conewire_unity(conewire)
# Nothing here is hot, and -O1 builds in two thirds of the time.
target_compile_options(conewire PRIVATE -O1)
target_compile_definitions(conewire PRIVATE CONEWIRE_VERSION="${PROJECT_VERSION}")
target_link_libraries(conewire PRIVATE conewire_client conewire_formats conewire_load
                      conewire_server absl::str_format absl::time)
set_target_properties(conewire PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
conewire_folder(conewire USES client client/cli/flags client/cli/report client/formats client/load
                server)

conewire_add_subdirectories()
