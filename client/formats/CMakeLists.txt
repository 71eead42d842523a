add_library(conewire_formats STATIC)
conewire_defaults(conewire_formats)
conewire_unity(conewire_formats)
target_compile_options(conewire_formats PRIVATE -O2)
target_link_libraries(conewire_formats
  PUBLIC conewire_messages absl::status absl::statusor absl::strings
  PRIVATE absl::flat_hash_map absl::str_format conewire_json ZLIB::ZLIB)
conewire_folder(conewire_formats USES client/formats/cbf client/formats/json client/formats/lp
                client/formats/mps client/formats/sdpa)

conewire_add_subdirectories()
