#ifndef CONEWIRE_SERVER_RPC_BRIEF_CALL_H_
#define CONEWIRE_SERVER_RPC_BRIEF_CALL_H_

#include <functional>
#include <optional>
#include <string>

#include "absl/status/statusor.h"
#include "server/rpc/call.h"

namespace conewire::server {

// The bytes of a request that holds a name or two. A larger one is refused.
absl::StatusOr<std::string> ReadBrief(Message& message);

// A call that is answered at once from a request of a few bytes. Anyone may make one, so it is held
// to small sizes and short times.
class BriefCall final : public Call {
 public:
  struct Handler {
    enum class Shape {
      kOneAnswer,
      kAnswerToEach,
      // One request, whose answer is sent again whenever it changes.
      kWatch,
    };

    Shape shape = Shape::kOneAnswer;
    // Both messages are serialized.
    std::function<absl::StatusOr<std::string>(const std::string& request)> answer;
  };

  BriefCall(Setting setting, const Handler& handler)
      : Call(std::move(setting)), handler_(&handler) {}
  // One that only ends with this error.
  BriefCall(Setting setting, absl::Status refusal)
      : Call(std::move(setting)), refusal_(std::move(refusal)) {}

  void Drain() override;
  bool WaitsBesideSolves() override;

 private:
  void OnBegin() override;
  void OnMessage(std::shared_ptr<Message> message, Lock& lock) override;
  void OnClientClosed() override;
  bool WriteNext() override;
  void OnWritten() override;
  void OnTick(Clock::time_point now) override;
  int64_t FixedBurden(Clock::time_point /*now*/) const override { return kCallBytes; }
  absl::Status ShedError(int64_t arriving, bool alone) override;

  void Answer();
  bool watching() const { return request_ && handler_->shape == Handler::Shape::kWatch; }

  const Handler* const handler_ = nullptr;
  const absl::Status refusal_;
  std::optional<std::string> request_;
  std::optional<std::string> answer_;
  bool answer_is_due_ = false;
};

}  // namespace conewire::server

#endif  // CONEWIRE_SERVER_RPC_BRIEF_CALL_H_
