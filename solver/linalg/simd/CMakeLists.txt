conewire_folder(conewire_linalg)

# What hidden_features.cc needs. It runs before calls through the PLT are sure to work.
target_link_options(conewire_linalg INTERFACE $<BUILD_INTERFACE:LINKER:--wrap=__cpu_indicator_init>)
set_source_files_properties(hidden_features.cc PROPERTIES COMPILE_OPTIONS -fno-plt)
