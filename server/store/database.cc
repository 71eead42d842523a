#include "server/store/database.h"

#include <chrono>
#include <utility>

#include "server/scheduler/refusal.h"

namespace conewire::server {
namespace {

constexpr std::chrono::milliseconds kTimeBetweenTries(100);

}  // namespace

absl::Status StoreUnavailableError(std::string_view cause) {
  return absl::UnavailableError("the job store is not available: " +
                                std::string(cause.substr(0, cause.find('\n'))));
}

absl::Status StoreDiskFullError() {
  return absl::ResourceExhaustedError("the job store's disk is full");
}

SqlRows SqlSession::Run(std::string_view sql, const SqlParameters& parameters) {
  if (!status_.ok()) return {};
  try {
    absl::StatusOr<SqlRows> rows = Execute(sql, parameters);
    status_ = rows.status();
    return std::move(rows).value_or(SqlRows());
  } catch (const std::bad_alloc&) {
    status_ = StoreUnavailableError("the server ran out of memory");
    return {};
  }
}

absl::Status Database::Use(Task task) {
  absl::StatusOr<std::unique_ptr<SqlSession>> borrowed = Borrow();
  if (!borrowed.ok()) return borrowed.status();
  std::unique_ptr<SqlSession> session = *std::move(borrowed);
  const absl::Status own = task(*session);
  absl::Status status = std::exchange(session->status_, {});
  if (session->broken()) session.reset();
  const absl::Status outage = session == nullptr ? status : absl::OkStatus();
  Return(std::move(session), outage);
  status.Update(own);
  return status;
}

absl::Status Database::Transact(Task task) {
  return Use([&](SqlSession& session) {
    session.Begin();
    absl::Status own = task(session);
    if (own.ok()) session.Run("COMMIT");
    // It fails, and does no harm, if an error has ended the transaction already.
    if ((!own.ok() || !session.status_.ok()) && !session.broken()) {
      session.Execute("ROLLBACK", {}).IgnoreError();
    }
    return own;
  });
}

absl::StatusOr<std::unique_ptr<SqlSession>> Database::Borrow() {
  std::unique_lock lock(mutex_);
  const int64_t ticket = next_ticket_++;
  changed_.wait(
      lock, [&] { return ticket == served_tickets_ && (lent_ < max_sessions_ || !outage_.ok()); });
  ++served_tickets_;
  changed_.notify_all();
  if (closed_) return ShuttingDownError();
  if (!outage_.ok() && (lent_ > 0 || Clock::now() < next_try_)) return outage_;
  ++lent_;
  if (!idle_.empty()) {
    std::unique_ptr<SqlSession> session = std::move(idle_.back());
    idle_.pop_back();
    return session;
  }
  lock.unlock();
  absl::StatusOr<std::unique_ptr<SqlSession>> session = Connect();
  if (!session.ok()) Return(nullptr, session.status());
  return session;
}

void Database::Return(std::unique_ptr<SqlSession> session, const absl::Status& outage) {
  const std::lock_guard lock(mutex_);
  --lent_;
  outage_ = outage;
  next_try_ = Clock::now() + kTimeBetweenTries;
  // What broke one connection has most likely broken them all.
  session == nullptr ? idle_.clear() : idle_.push_back(std::move(session));
  changed_.notify_all();
}

}  // namespace conewire::server
