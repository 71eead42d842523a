conewire_test(proto_test conewire_proto)

conewire_add_subdirectories()
