// The database that replicas share. It keeps no state in a session from one transaction to the
// next, apart from LISTEN, so it works through a transaction pooler.
#include <endian.h>
#include <poll.h>

#include <algorithm>
#include <chrono>
#include <thread>
#include <utility>

#include "absl/strings/str_replace.h"
#include "server/store/database.h"
#include "server/store/libpq.h"

namespace conewire::server {
namespace {

// With the listener's, a replica has 7 of the 100 connections that PostgreSQL allows by default.
constexpr int kPostgresSessions = 6;
constexpr std::chrono::seconds kLongestSilence(10);
constexpr std::chrono::milliseconds kPollSlice(100);
constexpr int kSlicesBetweenListens = 5;
// A frozen replica must not keep its locks, and a wait for one must not pass for silence.
constexpr char kBegin[] =
    "BEGIN ISOLATION LEVEL READ COMMITTED; SET LOCAL idle_in_transaction_session_timeout = '4s';"
    "SET LOCAL lock_timeout = '8s'";
constexpr char kPostgresNow[] = "(extract(epoch FROM statement_timestamp()) * 1000000)::bigint";
constexpr std::string_view kDiskFullState = "53100";
// PostgreSQL's numbers for its types.
constexpr Oid kByteaType = 17;
constexpr Oid kBigintType = 20;
constexpr Oid kTextType = 25;
constexpr int kBinaryFormat = 1;

using PgResult = std::unique_ptr<PGresult, void (*)(PGresult*)>;

SqlRows ReadRows(const PGresult* result) {
  SqlRows rows(Pq().ntuples(result), SqlRow(Pq().nfields(result)));
  for (int row = 0; row < std::ssize(rows); ++row) {
    for (int column = 0; column < Pq().nfields(result); ++column) {
      SqlCell& cell = rows[row][column];
      cell.bytes.assign(Pq().getvalue(result, row, column), Pq().getlength(result, row, column));
      if (Pq().ftype(result, column) != kBigintType) continue;
      uint64_t value = 0;
      for (const unsigned char byte : std::exchange(cell.bytes, {})) value = value << 8 | byte;
      cell.integer = static_cast<int64_t>(value);
    }
  }
  return rows;
}

// libpq's blocking calls would wait for ever on a database that has frozen, so it polls.
class PostgresSession final : public SqlSession {
 public:
  explicit PostgresSession(const std::atomic<bool>& closed) : closed_(closed) {}
  ~PostgresSession() override { Pq().finish(connection_); }

  absl::Status Open(const std::string& url) {
    // The URL overrides what comes before it.
    const char* keys[] = {"connect_timeout", "application_name", "keepalives_idle", "dbname",
                          nullptr};
    const char* values[] = {"2", "conewire", "30", url.c_str(), nullptr};
    connection_ = Pq().connectdbParams(keys, values, /*expand_dbname=*/1);
    if (broken() || Pq().setnonblocking(connection_, 1) != 0) return ConnectionError();
    // It would print notices on standard error, which is the log's.
    Pq().setNoticeProcessor(connection_, [](void*, const char*) {}, nullptr);
    return absl::OkStatus();
  }

  void LockSchema() override { Run("SELECT pg_advisory_xact_lock(hashtext('conewire_store'))"); }
  void Announce() override { Run("NOTIFY conewire_jobs"); }
  bool broken() const override { return gave_up_ || Pq().status(connection_) != CONNECTION_OK; }

  bool StartListening() { return Execute("LISTEN conewire_jobs", {}).ok(); }

  // Waits a moment, and returns whether there has been an announcement.
  bool Hear() {
    if (Poll(POLLIN)) gave_up_ = Pq().consumeInput(connection_) == 0;
    bool heard = false;
    for (; PGnotify* notice = Pq().notifies(connection_); heard = true) Pq().freemem(notice);
    return heard;
  }

 private:
  absl::StatusOr<SqlRows> Execute(std::string_view sql, const SqlParameters& parameters) override {
    // Only the simple protocol takes several statements at once.
    const bool sent =
        sql == kBegin ? Pq().sendQuery(connection_, kBegin) != 0 : Send(sql, parameters);
    gave_up_ = true;
    if (!sent) return ConnectionError();
    absl::StatusOr<SqlRows> rows = SqlRows();
    while (true) {
      if (absl::Status status = AwaitResult(); !status.ok()) return rows.ok() ? status : rows;
      const PgResult result(Pq().getResult(connection_), Pq().clear);
      if (result == nullptr) break;
      if (rows.ok()) rows = Read(result.get());
    }
    gave_up_ = false;
    return rows;
  }

  void Begin() override { Run(kBegin); }

  bool Send(std::string_view sql, const SqlParameters& parameters) {
    const int count = static_cast<int>(parameters.size());
    std::vector<uint64_t> integers(count);
    std::vector<Oid> types(count, kByteaType);
    std::vector<const char*> values(count);
    std::vector<int> lengths(count);
    for (int k = 0; k < count; ++k) {
      std::string_view bytes;
      if (const auto* integer = std::get_if<int64_t>(&parameters[k])) {
        integers[k] = htobe64(*integer);
        bytes = {reinterpret_cast<const char*>(&integers[k]), sizeof(uint64_t)};
        types[k] = kBigintType;
      } else if (const auto* text = std::get_if<SqlText>(&parameters[k])) {
        bytes = text->text;
        types[k] = kTextType;
      } else {
        bytes = std::get<std::string_view>(parameters[k]);
      }
      // A null pointer would send NULL.
      values[k] = bytes.empty() ? "" : bytes.data();
      lengths[k] = static_cast<int>(bytes.size());
    }
    const std::string own =
        absl::StrReplaceAll(std::string(sql), {{"{now}", kPostgresNow},
                                               {"{bytes}", "bytea"},
                                               {"{skip_locked}", "FOR UPDATE SKIP LOCKED"}});
    return Pq().sendQueryParams(connection_, own.c_str(), count, types.data(), values.data(),
                                lengths.data(), std::vector(count, kBinaryFormat).data(),
                                kBinaryFormat) != 0;
  }

  absl::Status AwaitResult() {
    for (Clock::time_point heard_at = Clock::now();;) {
      const int unsent = Pq().flush(connection_);
      if (unsent < 0) return ConnectionError();
      if (unsent == 0 && Pq().isBusy(connection_) == 0) return absl::OkStatus();
      if (Poll(unsent > 0 ? POLLIN | POLLOUT : POLLIN)) {
        heard_at = Clock::now();
        if (Pq().consumeInput(connection_) == 0) return ConnectionError();
      } else if (closed_ || Clock::now() - heard_at > kLongestSilence) {
        return StoreUnavailableError("the database does not answer");
      }
    }
  }

  bool Poll(int events) const {
    pollfd socket = {Pq().socket(connection_), static_cast<int16_t>(events), 0};
    return poll(&socket, 1, static_cast<int>(kPollSlice.count())) > 0;
  }

  absl::StatusOr<SqlRows> Read(const PGresult* result) const {
    if (Pq().resultStatus(result) != PGRES_FATAL_ERROR) return ReadRows(result);
    const char* state = Pq().resultErrorField(result, PG_DIAG_SQLSTATE);
    if (state != nullptr && state == kDiskFullState) return StoreDiskFullError();
    const char* cause = Pq().resultErrorField(result, PG_DIAG_MESSAGE_PRIMARY);
    return cause == nullptr ? ConnectionError() : StoreUnavailableError(cause);
  }

  absl::Status ConnectionError() const {
    return StoreUnavailableError(Pq().errorMessage(connection_));
  }

  const std::atomic<bool>& closed_;
  PGconn* connection_ = nullptr;
  // On a statement, whose answer may yet come.
  bool gave_up_ = false;
};

class Postgres final : public Database {
 public:
  explicit Postgres(std::string url) : Database(kPostgresSessions), url_(std::move(url)) {}
  ~Postgres() override {
    Close();
    if (listener_.joinable()) listener_.join();
  }

  // It does not wait for the listener, which may be trying to connect.
  void Close() override {
    const std::lock_guard lock(telling_mutex_);
    Database::Close();
  }

  void Listen(std::function<void()> on_announcement) override {
    listener_ = std::thread([this, tell = std::move(on_announcement)] {
      while (!closed_) {
        ListenUntilBroken(tell);
        for (int k = 0; k < kSlicesBetweenListens && !closed_; ++k) {
          std::this_thread::sleep_for(kPollSlice);
        }
      }
    });
  }

 private:
  absl::StatusOr<std::unique_ptr<SqlSession>> Connect() override {
    auto session = std::make_unique<PostgresSession>(closed_);
    if (absl::Status status = session->Open(url_); !status.ok()) return status;
    return session;
  }

  void ListenUntilBroken(const std::function<void()>& tell) {
    PostgresSession session(closed_);
    if (!session.Open(url_).ok() || !session.StartListening()) return;
    while (!closed_ && !session.broken()) {
      if (!session.Hear()) continue;
      const std::lock_guard lock(telling_mutex_);
      if (!closed_) tell();
    }
  }

  const std::string url_;
  std::mutex telling_mutex_;
  std::thread listener_;
};

// libpq would take a part of such a password for the host or the database, and quote it in errors.
bool HasUnescapedPassword(std::string_view url) {
  url.remove_prefix(url.find("://") + 3);
  const size_t last_at = url.rfind('@');
  return last_at != std::string_view::npos && url.find_first_of("@/") < last_at;
}

}  // namespace

absl::StatusOr<std::unique_ptr<Database>> NewPostgres(const std::string& url) {
  if (Pq().library == nullptr) {
    return absl::InvalidArgumentError("--store needs libpq.so.5, which Debian's libpq5 has");
  }
  PQconninfoOption* parsed = Pq().conninfoParse(url.c_str(), nullptr);
  const bool valid = parsed != nullptr && !HasUnescapedPassword(url);
  Pq().conninfoFree(parsed);
  if (valid) return std::make_unique<Postgres>(url);
  return absl::InvalidArgumentError(
      "--store is not a valid PostgreSQL URL; in a name or a password, write @ as %40, / as %2F "
      "and % as %25");
}

}  // namespace conewire::server
