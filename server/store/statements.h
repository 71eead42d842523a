#ifndef CONEWIRE_SERVER_STORE_STATEMENTS_H_
#define CONEWIRE_SERVER_STORE_STATEMENTS_H_

#include <algorithm>
#include <cstdint>
#include <string>

#include "absl/status/statusor.h"
#include "absl/time/time.h"
#include "server/store/job_store.h"

// What the files of JobStore share.
namespace conewire::server {

// What JobStore::ToJob reads, and the jobs that exist as far as callers can tell.
inline const std::string kJobColumns =
    " id, state, caller, summary, outcome, bytes, run, attempts, submitted_at, started_at, "
    "finished_at, expires_at, {now} ";
inline const std::string kSelectJobs =
    "SELECT" + kJobColumns +
    "FROM conewire_jobs WHERE state <> 'uploading' AND coalesce(expires_at > {now}, true) ";

// What every job is charged for its row and for a log of some 60 iterations.
inline constexpr int64_t kJobOverheadBytes = 8 << 10;

// No duration is so long that adding it to the time overflows.
inline int64_t SqlDuration(absl::Duration duration) {
  return absl::ToInt64Microseconds(std::min(duration, absl::Hours(24 * 365 * 100)));
}

struct StoredBytes {
  int64_t all = 0;
  int64_t of_caller = 0;
};

// Returns the counts after the change.
inline StoredBytes CountBytes(SqlSession& sql, const std::string& caller, int64_t change) {
  const SqlRows all =
      sql.Run("UPDATE conewire_store SET bytes = bytes + $1 RETURNING bytes", {change});
  const SqlRows own = sql.Run(
      "INSERT INTO conewire_callers VALUES ($1, $2) ON CONFLICT (name) "
      "DO UPDATE SET bytes = conewire_callers.bytes + $2 RETURNING bytes",
      {caller, change});
  if (all.empty() || own.empty()) return {};
  return {all[0][0].integer, own[0][0].integer};
}

// Has a job that is not open expire now, and frees its bytes. The counts are locked.
inline void Discard(SqlSession& sql, const std::string& id) {
  for (const SqlRow& row :
       sql.Run("SELECT caller, bytes FROM conewire_jobs WHERE id = $1", {SqlText{id}})) {
    CountBytes(sql, row[0].bytes, -row[1].integer);
  }
  sql.Run("UPDATE conewire_jobs SET expires_at = 0, bytes = 0 WHERE id = $1", {SqlText{id}});
}

// The job is in that run, or with run 0 is being uploaded. A part that is there already stays.
inline void InsertPart(SqlSession& sql, const RunId& id, const Part& part) {
  sql.Run(
      "INSERT INTO conewire_parts SELECT id, $3, run, $4, $5 FROM conewire_jobs "
      "WHERE id = $1 AND run = $2 AND state IN ('uploading', 'running') ON CONFLICT DO NOTHING",
      {SqlText{id.job}, id.run, int64_t{part.kind}, part.number, part.data});
}

// The value that a task has set, unless it failed.
template <typename T>
absl::StatusOr<T> ValueUnless(const absl::Status& status, T& value) {
  if (!status.ok()) return status;
  return std::move(value);
}

}  // namespace conewire::server

#endif  // CONEWIRE_SERVER_STORE_STATEMENTS_H_
