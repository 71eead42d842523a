find_package(OpenSSL REQUIRED COMPONENTS Crypto)
conewire_test(server_test conewire_server_fixture conewire_stubs OpenSSL::Crypto)
conewire_unity(server_test)

conewire_add_subdirectories()
