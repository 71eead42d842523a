# The include root and warnings that all of the project's own code builds with.
function(conewire_defaults target)
  target_include_directories(${target} PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}>
                             $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>)
  target_compile_options(${target} PRIVATE -Wall -Wextra -fno-semantic-interposition)
  # GCC 12 sees overlapping copies in `"text" + std::string` that are not there.
  target_compile_options(${target} PRIVATE $<$<CXX_COMPILER_ID:GNU>:-Wno-restrict>)
  set_target_properties(${target} PROPERTIES COMPILE_WARNING_AS_ERROR ${CONEWIRE_WERROR})
endfunction()

# conewire_folder(LIBRARY [USES FOLDER...])
#
# Makes the current folder a target, whose objects are compiled with LIBRARY's settings and become
# part of it. Its files may include those of the folders that it USES, and of those that they use;
# scripts/layers.py reads these calls and refuses any other include.
function(conewire_folder library)
  file(GLOB sources CONFIGURE_DEPENDS *.cc)
  cmake_path(RELATIVE_PATH CMAKE_CURRENT_SOURCE_DIR BASE_DIRECTORY ${PROJECT_SOURCE_DIR}
             OUTPUT_VARIABLE folder)
  string(REPLACE "/" "." target ${folder})
  if(NOT sources)
    add_library(${target} INTERFACE)
    return()
  endif()
  add_library(${target} OBJECT ${sources})
  foreach(setting COMPILE_DEFINITIONS COMPILE_OPTIONS INCLUDE_DIRECTORIES)
    set_target_properties(${target} PROPERTIES ${setting} $<TARGET_PROPERTY:${library},${setting}>)
  endforeach()
  foreach(setting COMPILE_WARNING_AS_ERROR UNITY_BUILD UNITY_BUILD_BATCH_SIZE)
    get_property(value TARGET ${library} PROPERTY ${setting})
    set_property(TARGET ${target} PROPERTY ${setting} ${value})
  endforeach()
  # Linking, and not copying, keeps the dependencies' headers system headers.
  get_property(dependencies TARGET ${library} PROPERTY LINK_LIBRARIES)
  list(FILTER dependencies EXCLUDE REGEX "^::@")
  target_link_libraries(${target} PRIVATE ${dependencies})
  target_sources(${library} PRIVATE $<TARGET_OBJECTS:${target}>)
endfunction()

# A GoogleTest program made of every .cc file in the current folder. The code under test is
# optimized in its own library; the tests are not, because they would take twice as long to build.
function(conewire_test name)
  file(GLOB sources CONFIGURE_DEPENDS *.cc)
  if(NOT sources)
    return()
  endif()
  add_executable(${name} ${sources})
  conewire_defaults(${name})
  target_compile_options(${name} PRIVATE -O0)
  target_link_libraries(${name} PRIVATE ${ARGN} GTest::gmock GTest::gtest_main)
  gtest_discover_tests(${name} DISCOVERY_MODE PRE_TEST DISCOVERY_TIMEOUT 60)
endfunction()

# Runs a test program again under each kernel set below AVX-512. Its ordinary run has the best set
# that the processor has, and a sanitized build has only one.
function(conewire_test_each_kernel_set name)
  if(CONEWIRE_SANITIZE)
    return()
  endif()
  foreach(set plain avx2)
    add_test(NAME ${name}.${set} COMMAND ${PROJECT_SOURCE_DIR}/scripts/kernels ${set}
             $<TARGET_FILE:${name}> --gtest_brief=1)
    set_tests_properties(${name}.${set} PROPERTIES SKIP_RETURN_CODE 77
                         ENVIRONMENT EXPECTED_KERNELS=${set})
  endforeach()
endfunction()

# Adds each folder below the current one that has a CMakeLists.txt.
function(conewire_add_subdirectories)
  file(GLOB lists CONFIGURE_DEPENDS */CMakeLists.txt)
  foreach(list IN LISTS lists)
    get_filename_component(folder ${list} DIRECTORY)
    add_subdirectory(${folder})
  endforeach()
endfunction()

# Compiles each folder of a target as one unit, since each of its sources would spend most of its time
# on the same Eigen, gRPC and protobuf headers. Names local to a file must then be unique in its
# folder.
function(conewire_unity target)
  set_target_properties(${target} PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
endfunction()
