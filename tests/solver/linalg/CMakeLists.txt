find_library(CHOLMOD_LIBRARY cholmod REQUIRED)
conewire_test(linalg_test conewire_linalg ${CHOLMOD_LIBRARY})
target_include_directories(linalg_test SYSTEM PRIVATE ${SUITESPARSE_INCLUDE_DIR})
conewire_test_each_kernel_set(linalg_test)
