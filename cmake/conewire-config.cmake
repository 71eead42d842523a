# find_package(conewire) defines conewire::solver and conewire::client. With COMPONENTS solver it
# defines the first alone, and needs neither gRPC nor protobuf.
include(CMakeFindDependencyMacro)

if(NOT conewire_FIND_COMPONENTS)
  set(conewire_FIND_COMPONENTS solver client)
endif()

find_dependency(absl)
find_dependency(Eigen3 3.4 NO_MODULE)
find_dependency(TBB)
find_dependency(Threads)
include(${CMAKE_CURRENT_LIST_DIR}/solver-targets.cmake)

if("client" IN_LIST conewire_FIND_COMPONENTS)
  find_dependency(Protobuf)
  find_dependency(gRPC)
  include(${CMAKE_CURRENT_LIST_DIR}/client-targets.cmake)
endif()

foreach(conewire_component IN LISTS conewire_FIND_COMPONENTS)
  if(TARGET conewire::${conewire_component})
    set(conewire_${conewire_component}_FOUND TRUE)
  elseif(conewire_FIND_REQUIRED_${conewire_component})
    set(conewire_FOUND FALSE)
    set(conewire_NOT_FOUND_MESSAGE "its components are solver and client, not ${conewire_component}")
  endif()
endforeach()
