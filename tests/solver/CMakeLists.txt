conewire_test(solver_test conewire_test_support conewire_linalg)
conewire_unity(solver_test)
# Eigen allocates with malloc, so allocation_test.cc counts that as well as operator new.
target_link_options(solver_test PRIVATE
  LINKER:--wrap=malloc,--wrap=calloc,--wrap=_Znwm,--wrap=_ZnwmSt11align_val_t)
conewire_add_subdirectories()
