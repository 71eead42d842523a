#ifndef CONEWIRE_SERVER_STORE_SCHEMA_H_
#define CONEWIRE_SERVER_STORE_SCHEMA_H_

#include "absl/status/status.h"
#include "server/store/database.h"

namespace conewire::server {

// Makes the tables, or brings them up to this version, in one transaction that is safe when
// several replicas start at once. The error is kFailedPrecondition if they are of a later version.
absl::Status Migrate(Database& database);

}  // namespace conewire::server

#endif  // CONEWIRE_SERVER_STORE_SCHEMA_H_
