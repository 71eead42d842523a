# What `cmake --install` and `cpack` deliver. The component "runtime" is the program, and
# "development" the libraries.
include(CMakePackageConfigHelpers)
include(GNUInstallDirs)

install(TARGETS conewire COMPONENT runtime)
install(FILES proto/conewire/v1/solver.proto proto/conewire/v1/jobs.proto
        DESTINATION ${CMAKE_INSTALL_INCLUDEDIR}/conewire/v1 COMPONENT runtime)
install(FILES deploy/conewire.service DESTINATION lib/systemd/system COMPONENT runtime)
install(DIRECTORY docs/ DESTINATION ${CMAKE_INSTALL_DOCDIR} COMPONENT runtime)

set(package_folder ${CMAKE_INSTALL_LIBDIR}/cmake/conewire)

# Installs conewire_<name> as conewire::<name>, with the internal libraries that it links.
function(conewire_install_library name)
  foreach(part IN ITEMS ${name} LISTS ARGN)
    set_target_properties(conewire_${part} PROPERTIES EXPORT_NAME internal_${part})
    install(TARGETS conewire_${part} EXPORT ${name}-targets
            ARCHIVE COMPONENT development INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
  endforeach()
  set_target_properties(conewire_${name} PROPERTIES EXPORT_NAME ${name})
  target_compile_features(conewire_${name} INTERFACE cxx_std_20)
  install(EXPORT ${name}-targets NAMESPACE conewire:: DESTINATION ${package_folder}
          COMPONENT development)
endfunction()

conewire_install_library(solver linalg)
conewire_install_library(client proto messages)

install(FILES ${PROJECT_BINARY_DIR}/proto/conewire/v1/solver.pb.h
              ${PROJECT_BINARY_DIR}/proto/conewire/v1/jobs.pb.h
        DESTINATION ${CMAKE_INSTALL_INCLUDEDIR}/conewire/v1 COMPONENT development)
install(DIRECTORY include/ DESTINATION ${CMAKE_INSTALL_INCLUDEDIR} COMPONENT development)

write_basic_package_version_file(conewire-config-version.cmake COMPATIBILITY SameMajorVersion)
install(FILES cmake/conewire-config.cmake ${PROJECT_BINARY_DIR}/conewire-config-version.cmake
        DESTINATION ${package_folder} COMPONENT development)

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The conewire project")
set(CPACK_PACKAGE_DESCRIPTION_SUMMARY "solver and gRPC service for convex cone programs")
set(CPACK_STRIP_FILES ON)
set(CPACK_DEB_COMPONENT_INSTALL ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_RUNTIME_PACKAGE_NAME conewire)
set(CPACK_DEBIAN_RUNTIME_PACKAGE_SECTION math)
set(CPACK_DEBIAN_RUNTIME_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_RUNTIME_PACKAGE_DEPENDS libpq5)
set(CPACK_DEBIAN_RUNTIME_PACKAGE_RECOMMENDS ca-certificates)
set(CPACK_DEBIAN_RUNTIME_DESCRIPTION "The server, its command-line client and the proto files.")
set(CPACK_DEBIAN_DEVELOPMENT_PACKAGE_NAME libconewire-dev)
set(CPACK_DEBIAN_DEVELOPMENT_PACKAGE_SECTION libdevel)
set(CPACK_DEBIAN_DEVELOPMENT_DESCRIPTION "The static solver and client libraries for C++.")
# gRPC's CMake package does not load without its protoc plugins.
string(JOIN ", " CPACK_DEBIAN_DEVELOPMENT_PACKAGE_DEPENDS
       libabsl-dev libeigen3-dev libgrpc++-dev libmetis-dev libprotobuf-dev
       libssl-dev libsuitesparse-dev libtbb-dev protobuf-compiler-grpc)
include(CPack)
