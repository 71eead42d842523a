conewire_folder(conewire_server USES server/config)
