#ifndef CONEWIRE_SERVER_DETACHED_QUERY_CALL_H_
#define CONEWIRE_SERVER_DETACHED_QUERY_CALL_H_

#include <chrono>
#include <deque>
#include <functional>
#include <memory>
#include <string>

#include "absl/status/statusor.h"
#include "server/auth/security.h"
#include "server/rpc/call.h"
#include "server/scheduler/thread_pool.h"
#include "server/store/job_store.h"

namespace conewire::server {

// How a request is answered: in steps, each of which may wait for the store.
struct Query {
  struct Step {
    // kLater: there is nothing more for now. The last step has a message.
    enum class Next { kEnd, kAtOnce, kLater };

    std::deque<std::string> messages = {};
    Next next = Next::kEnd;
  };

  ThreadPool* threads = nullptr;
  std::function<absl::StatusOr<Step>(const Viewer&)> step;
};

// A call with one small request. It takes the next step only when the last one's messages are
// written, so a client that does not read holds one step's bytes and no thread.
class QueryCall final : public Call {
 public:
  // Gets the serialized request, and must not wait.
  using Prepare = std::function<absl::StatusOr<Query>(const std::string& request)>;

  QueryCall(Setting setting, const Security& security, Prepare prepare)
      : Call(std::move(setting)), security_(security), prepare_(std::move(prepare)) {}

  void Drain() override;

 private:
  void OnBegin() override { Read(); }
  void OnMessage(std::shared_ptr<Message> message, Lock& lock) override;
  void OnClientClosed() override;
  bool WriteNext() override;
  void OnWritten() override;
  void OnTick(Clock::time_point now) override;
  void OnEnding() override { step_ = {}; }
  int64_t FixedBurden(Clock::time_point /*now*/) const override { return kCallBytes + step_bytes_; }
  absl::Status ShedError(int64_t arriving, bool alone) override;

  // Needs the lock.
  void PostStep();
  void TakeStep(const Viewer& viewer);

  const Security& security_;
  const Prepare prepare_;
  Query query_;
  Query::Step step_;
  int64_t step_bytes_ = 0;
  bool stepping_ = false;
  std::chrono::milliseconds pause_{0};
  Clock::time_point next_step_at_;
};

}  // namespace conewire::server

#endif  // CONEWIRE_SERVER_DETACHED_QUERY_CALL_H_
