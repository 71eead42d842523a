// How replicas take jobs, keep them and finish them. A run has a lease on the database's clock.
// One whose lease has run out may still write, until another replica has rescued its job.
#include <utility>

#include "absl/strings/str_cat.h"
#include "server/store/job_store.h"
#include "server/store/statements.h"

namespace conewire::server {
namespace {

// The fence of every write.
const std::string kInRun = " WHERE id = $1 AND run = $2 AND state = 'running' ";

}  // namespace

absl::StatusOr<std::optional<JobStore::Claim>> JobStore::ClaimNext(const Wanted& wanted) {
  const int64_t last = options_.max_job_attempts;
  SqlParameters parameters = {SqlDuration(options_.job_lease), wanted.size, wanted.memory};
  std::string conditions;
  if (!wanted.last_attempt) {
    parameters.emplace_back(last - 1);
    absl::StrAppend(&conditions, " AND (attempts = 0 OR attempts < $", parameters.size(), ")");
  }
  for (const auto& [caller, memory] : wanted.memory_by_caller) {
    parameters.insert(parameters.end(), {caller, memory});
    absl::StrAppend(&conditions, " AND (caller <> $", parameters.size() - 1, " OR memory <= $",
                    parameters.size(), ")");
  }
  std::optional<Claim> claim;
  const absl::Status status = Use([&](SqlSession& sql) {
    for (const SqlRow& row : sql.Run(
             "UPDATE conewire_jobs SET state = 'running', run = run + 1, attempts = attempts + 1, "
             "outcome = NULL, started_at = {now}, leased_until = {now} + $1 WHERE id = "
             "(SELECT id FROM conewire_jobs WHERE state = 'queued' AND size <= $2 AND "
             "memory <= $3" +
                 conditions +
                 " ORDER BY turn, submitted_at LIMIT 1 {skip_locked}) "
                 "RETURNING id, run, caller, memory, attempts, started_at - submitted_at, size",
             parameters)) {
      claim = {.id = {row[0].bytes, row[1].integer},
               .caller = row[2].bytes,
               .size = row[6].integer,
               .memory = row[3].integer,
               .last_attempt = row[4].integer > 1 && row[4].integer >= last,
               .waited_seconds = static_cast<double>(row[5].integer) / 1e6};
    }
    return absl::OkStatus();
  });
  return ValueUnless(status, claim);
}

absl::StatusOr<std::vector<bool>> JobStore::Renew(const std::vector<RunId>& ids) {
  std::vector<bool> over;
  const absl::Status status = Transact([&](SqlSession& sql) {
    for (const RunId& id : ids) {
      over.push_back(
          sql.Run("UPDATE conewire_jobs SET leased_until = {now} + $3" + kInRun + "RETURNING run",
                  {SqlText{id.job}, id.run, SqlDuration(options_.job_lease)})
              .empty());
    }
    return absl::OkStatus();
  });
  return ValueUnless(status, over);
}

absl::StatusOr<bool> JobStore::Write(const RunId& id, const Part& part) {
  bool current = false;
  const absl::Status status = Use([&](SqlSession& sql) {
    InsertPart(sql, id, part);
    current = !sql.Run("SELECT run FROM conewire_jobs" + kInRun, {SqlText{id.job}, id.run}).empty();
    return absl::OkStatus();
  });
  return ValueUnless(status, current);
}

absl::Status JobStore::Report(const RunId& id, const v1::Job& progress, const Part& events) {
  return Transact([&](SqlSession& sql) {
    InsertPart(sql, id, events);
    sql.Run("UPDATE conewire_jobs SET outcome = $3" + kInRun,
            {SqlText{id.job}, id.run, progress.SerializeAsString()});
    return absl::OkStatus();
  });
}

absl::StatusOr<bool> JobStore::Finish(const RunId& id, const v1::Job& outcome,
                                      const std::vector<Part>& last_parts, int64_t event_bytes) {
  const SqlText state = {outcome.error_code() == 0 ? "done" : "failed"};
  const int64_t extra_bytes = std::max<int64_t>(0, event_bytes - kJobOverheadBytes);
  bool current = false;
  const auto finish = [&](SqlSession& sql) {
    for (const Part& part : last_parts) InsertPart(sql, id, part);
    const SqlRows rows = sql.Run(
        "UPDATE conewire_jobs SET state = $3, outcome = $4, finished_at = {now}, "
        "expires_at = {now} + $5, bytes = bytes + $6" +
            kInRun + "RETURNING caller",
        {SqlText{id.job}, id.run, state, outcome.SerializeAsString(),
         SqlDuration(options_.job_retention), extra_bytes});
    if (rows.empty()) {
      // An earlier try may have committed, and its answer have been lost.
      current = !sql.Run("SELECT run FROM conewire_jobs WHERE id = $1 AND run = $2 AND state = $3",
                         {SqlText{id.job}, id.run, state})
                     .empty();
      return absl::OkStatus();
    }
    current = true;
    if (extra_bytes > 0) CountBytes(sql, rows[0][0].bytes, extra_bytes);
    if (id.run > 1) {
      sql.Run("DELETE FROM conewire_parts WHERE job = $1 AND kind > 0 AND run < $2",
              {SqlText{id.job}, id.run});
    }
    return absl::OkStatus();
  };
  const absl::Status status = extra_bytes > 0 ? TransactInOrder(finish) : Transact(finish);
  return ValueUnless(status, current);
}

absl::Status JobStore::HandBack(const RunId& id, int64_t memory) {
  return Use([&](SqlSession& sql) {
    sql.Run(
        "UPDATE conewire_jobs SET state = 'queued', attempts = attempts - 1, memory = $3" + kInRun,
        {SqlText{id.job}, id.run, memory});
    sql.Announce();
    return absl::OkStatus();
  });
}

}  // namespace conewire::server
