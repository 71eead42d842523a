conewire_folder(conewire_server USES server/auth server/jobs server/transport)
