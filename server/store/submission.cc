// How a job gets into the store. A small one takes one transaction. A large one is admitted,
// written part by part so that it holds up nobody, and then queued.
#include <openssl/rand.h>

#include <utility>

#include "absl/strings/escaping.h"
#include "absl/strings/str_format.h"
#include "server/scheduler/refusal.h"
#include "server/store/job_store.h"
#include "server/store/statements.h"

namespace conewire::server {
namespace {

// This much fits a socket's buffer, so a replica cannot freeze while it sends it under a lock.
constexpr int64_t kSmallJobBytes = 64 << 10;
// An upload that its replica does not go on with expires after this.
constexpr absl::Duration kUploadLease = absl::Minutes(5);
constexpr int64_t kPartsBetweenRenewals = 16;
// A job's turn comes this much after the last of its flow, over its weight.
constexpr int64_t kTurnLength = 16;

// Empty if the system has no randomness to give.
std::string NewJobId() {
  std::string bits(16, '\0');
  const int made = RAND_bytes(reinterpret_cast<unsigned char*>(bits.data()), std::ssize(bits));
  return made == 1 ? absl::BytesToHexString(bits) : "";
}

absl::Status CheckRoom(int64_t bytes, int64_t total, int64_t limit, const char* whose,
                       const char* flag) {
  if (total <= limit) return absl::OkStatus();
  if (bytes > limit) {
    return absl::ResourceExhaustedError(
        absl::StrFormat("the job needs %s in the store, but the limit is %s (%s)",
                        FormatBytes(bytes), FormatBytes(limit), flag));
  }
  return absl::ResourceExhaustedError(absl::StrFormat(
      "the job needs %s in the store, but %s take %s of %s (%s); finished jobs count until they "
      "expire or are deleted",
      FormatBytes(bytes), whose, FormatBytes(total - bytes), FormatBytes(limit), flag));
}

}  // namespace

absl::StatusOr<v1::Job> JobStore::Submit(const NewJob& job, NextInput next) {
  const std::string id = NewJobId();
  if (id.empty()) return absl::InternalError("the server could not make a random id");
  const bool small = job.input_bytes <= kSmallJobBytes;
  std::vector<Part> parts;
  for (bool more = small; more;) {
    parts.push_back({Part::kInput, std::ssize(parts) + 1, {}});
    const absl::StatusOr<bool> made = next(parts.back().data);
    if (!made.ok()) return made.status();
    more = *made;
  }

  std::optional<v1::Job> stored;
  const auto enqueue = [&](SqlSession& sql) {
    const absl::StatusOr<v1::Job> queued = Enqueue(sql, id, job);
    if (queued.ok()) stored = *queued;
    return queued.status();
  };
  absl::Status status = TransactInOrder([&](SqlSession& sql) {
    if ((stored = FindRepeated(sql, job))) return absl::OkStatus();
    if (absl::Status refusal = Admit(sql, id, job); !refusal.ok() || !small) return refusal;
    for (const Part& part : parts) InsertPart(sql, {id, 0}, part);
    return enqueue(sql);
  });
  if (!status.ok()) return status;
  if (stored) return *std::move(stored);

  const absl::Status upload = Upload(id, next);
  status = TransactInOrder([&](SqlSession& sql) {
    if (upload.ok() && !(stored = FindRepeated(sql, job))) return enqueue(sql);
    Discard(sql, id);
    return absl::OkStatus();
  });
  if (!upload.ok() || !status.ok()) return upload.ok() ? status : upload;
  return *std::move(stored);
}

std::optional<v1::Job> JobStore::FindRepeated(SqlSession& sql, const NewJob& job) const {
  if (job.request_id.empty()) return std::nullopt;
  const SqlRows rows =
      sql.Run(kSelectJobs + "AND caller = $1 AND request_id = $2", {job.caller, job.request_id});
  return rows.empty() ? std::nullopt : std::optional(ToJob(rows[0]));
}

absl::Status JobStore::Admit(SqlSession& sql, const std::string& id, const NewJob& job) const {
  const int64_t bytes = job.input_bytes + job.result_bytes + kJobOverheadBytes;
  const StoredBytes stored = CountBytes(sql, job.caller, bytes);
  absl::Status status =
      CheckRoom(bytes, stored.all, options_.max_stored_bytes, "jobs", "--max-stored-bytes");
  if (!job.caller.empty()) {
    status.Update(CheckRoom(bytes, stored.of_caller, options_.max_stored_bytes_per_caller,
                            "this caller's jobs", "--max-stored-bytes-per-caller"));
  }
  if (!status.ok()) return status;
  sql.Run(
      "INSERT INTO conewire_jobs (id, state, caller, summary, weight, size, memory, bytes, "
      "submitted_at, expires_at) "
      "VALUES ($1, 'uploading', $2, $3, $4, $5, $6, $7, {now}, {now} + $8)",
      {SqlText{id}, job.caller, job.summary.SerializeAsString(), job.weight, job.size,
       job.summary.memory_bytes(), bytes, SqlDuration(kUploadLease)});
  return absl::OkStatus();
}

absl::Status JobStore::Upload(const std::string& id, NextInput next) {
  Part part;
  while (true) {
    ++part.number;
    const absl::StatusOr<bool> more = next(part.data);
    if (!more.ok()) return more.status();
    absl::Status status = Use([&](SqlSession& sql) {
      InsertPart(sql, {id, 0}, part);
      if (part.number % kPartsBetweenRenewals != 0) return absl::OkStatus();
      sql.Run(
          "UPDATE conewire_jobs SET expires_at = {now} + $2 "
          "WHERE id = $1 AND expires_at > {now}",
          {SqlText{id}, SqlDuration(kUploadLease)});
      return absl::OkStatus();
    });
    if (!status.ok() || !*more) return status;
  }
}

// Jobs of one caller and weight form a flow, and take turns at a distance that the weight sets. A
// flow that was empty starts from the turn that is being served, so it passes another's backlog.
absl::StatusOr<v1::Job> JobStore::Enqueue(SqlSession& sql, const std::string& id,
                                          const NewJob& job) const {
  int64_t turn = 0;
  for (const SqlRow& row :
       sql.Run("SELECT (SELECT max(turn) FROM conewire_jobs WHERE state = 'queued' AND caller = $1 "
               "AND weight = $2), (SELECT min(turn) FROM conewire_jobs WHERE state = 'queued'), "
               "(SELECT max(turn) FROM conewire_jobs WHERE state = 'running')",
               {job.caller, job.weight})) {
    for (const SqlCell& cell : row) turn = std::max(turn, cell.integer);
  }
  const SqlRows rows = sql.Run(
      "UPDATE conewire_jobs SET state = 'queued', turn = $2, request_id = nullif($3, $4), "
      "submitted_at = {now}, expires_at = NULL WHERE id = $1 AND expires_at > {now} RETURNING" +
          kJobColumns,
      {SqlText{id}, turn + kTurnLength / job.weight, job.request_id, std::string_view()});
  if (rows.empty()) return StoreUnavailableError("storing the request took too long");
  sql.Announce();
  return ToJob(rows[0]);
}

}  // namespace conewire::server
