# A user's project, which knows conewire only as installed.
cmake_minimum_required(VERSION 3.25)
project(consumer LANGUAGES CXX)

find_package(conewire 0.1 REQUIRED ${COMPONENTS})

add_executable(local local.cc)
target_link_libraries(local PRIVATE conewire::solver)

if(TARGET conewire::client)
  add_executable(remote remote.cc)
  target_link_libraries(remote PRIVATE conewire::client)
endif()
