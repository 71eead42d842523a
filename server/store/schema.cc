#include "server/store/schema.h"

#include <iterator>
#include <string>

#include "absl/strings/str_format.h"
#include "absl/strings/str_split.h"

namespace conewire::server {
namespace {

// Each takes the tables from one version to the next, and never changes once it is released.
// Statements end at a semicolon. Times are microseconds since 1970.
constexpr const char* kMigrations[] = {R"(
CREATE TABLE conewire_callers (name {bytes} PRIMARY KEY, bytes BIGINT NOT NULL);
CREATE TABLE conewire_jobs (
  id TEXT PRIMARY KEY,
  -- uploading, queued, running, done, failed or cancelled
  state TEXT NOT NULL,
  caller {bytes} NOT NULL,
  request_id {bytes},
  -- Two Job messages: what is known at submission, and what the last run adds to it.
  summary {bytes} NOT NULL,
  outcome {bytes},
  weight BIGINT NOT NULL,
  size BIGINT NOT NULL,
  memory BIGINT NOT NULL,
  bytes BIGINT NOT NULL,
  -- The lowest goes first.
  turn BIGINT,
  -- Every write of a replica names the run that it belongs to.
  run BIGINT NOT NULL DEFAULT 0,
  attempts BIGINT NOT NULL DEFAULT 0,
  submitted_at BIGINT NOT NULL,
  started_at BIGINT,
  leased_until BIGINT,
  finished_at BIGINT,
  expires_at BIGINT);
CREATE TABLE conewire_parts (
  job TEXT NOT NULL REFERENCES conewire_jobs ON DELETE CASCADE,
  -- 0 is a JobChunk, 1 is JobEvents of progress with a length before each, 2 a JobEvent of a result.
  kind BIGINT NOT NULL,
  run BIGINT NOT NULL,
  number BIGINT NOT NULL,
  data {bytes} NOT NULL,
  PRIMARY KEY (job, kind, run, number));
CREATE INDEX conewire_queue ON conewire_jobs (turn, submitted_at) WHERE state = 'queued';
CREATE INDEX conewire_flows ON conewire_jobs (caller, weight, turn) WHERE state = 'queued';
CREATE INDEX conewire_running ON conewire_jobs (turn) WHERE state = 'running';
CREATE INDEX conewire_requests ON conewire_jobs (caller, request_id) WHERE request_id IS NOT NULL;
CREATE INDEX conewire_expiry ON conewire_jobs (expires_at) WHERE expires_at IS NOT NULL;
CREATE INDEX conewire_newest ON conewire_jobs (submitted_at, id);
CREATE INDEX conewire_newest_of_caller ON conewire_jobs (caller, submitted_at, id))"};

}  // namespace

absl::Status Migrate(Database& database) {
  return database.Transact([](SqlSession& sql) {
    constexpr int64_t kVersion = std::ssize(kMigrations);
    sql.LockSchema();
    sql.Run(
        "CREATE TABLE IF NOT EXISTS conewire_store (version BIGINT NOT NULL, bytes BIGINT NOT "
        "NULL)");
    const SqlRows rows = sql.Run("SELECT version FROM conewire_store");
    if (rows.empty()) sql.Run("INSERT INTO conewire_store VALUES (0, 0)");
    const int64_t found = rows.empty() ? 0 : rows[0][0].integer;
    if (found < 0 || found > kVersion) {
      return absl::FailedPreconditionError(absl::StrFormat(
          "the job store has version %d of the schema, but this conewire knows up to version %d",
          found, kVersion));
    }
    for (int64_t version = found; version < kVersion; ++version) {
      for (const absl::string_view statement : absl::StrSplit(kMigrations[version], ';')) {
        sql.Run(std::string(statement));
      }
      sql.Run("UPDATE conewire_store SET version = $1", {version + 1});
    }
    return absl::OkStatus();
  });
}

}  // namespace conewire::server
