find_package(GTest REQUIRED)
include(GoogleTest)

conewire_add_subdirectories()
