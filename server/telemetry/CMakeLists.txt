conewire_folder(conewire_server USES proto proto/json server/config server/scheduler)
