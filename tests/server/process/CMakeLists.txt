conewire_test(serve_test conewire_server_fixture)
add_dependencies(serve_test conewire)
target_compile_definitions(serve_test PRIVATE CONEWIRE_BINARY="$<TARGET_FILE:conewire>")
