conewire_folder(conewire_proto USES proto/conewire/v1)
