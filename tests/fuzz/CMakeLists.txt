# scripts/fuzz builds and runs these.
if(NOT CONEWIRE_FUZZERS)
  return()
endif()

# Validation alone: conewire_proto would have the whole solver built too.
set(validation proto/convert.cc proto/matrix.cc proto/request.cc solver/model/problem.cc
    solver/model/standard_form.cc solver/model/validate.cc)
list(TRANSFORM validation PREPEND ${PROJECT_SOURCE_DIR}/)
add_library(conewire_validation STATIC ${validation})
conewire_defaults(conewire_validation)
target_link_libraries(conewire_validation
  PUBLIC conewire_messages Eigen3::Eigen absl::statusor absl::str_format)

file(GLOB sources CONFIGURE_DEPENDS *_fuzzer.cc)
foreach(source IN LISTS sources)
  cmake_path(GET source STEM name)
  add_executable(${name} ${source})
  conewire_defaults(${name})
  target_link_libraries(${name} PRIVATE conewire_formats conewire_validation)
  target_link_options(${name} PRIVATE -fsanitize=fuzzer)
endforeach()
