conewire_folder(conewire_server USES proto server/config server/scheduler)
