#ifndef CONEWIRE_CLIENT_CANCELLATION_H_
#define CONEWIRE_CLIENT_CANCELLATION_H_

#include <functional>
#include <memory>

namespace conewire {

// Ends calls from any thread. Copies share their state: keep one, and put one in the options of
// each call that it should end.
class Cancellation {
 public:
  Cancellation();

  // The calls, and any later ones with this cancellation, end with kCancelled. It may be called
  // from a call's callbacks, but not from a signal handler.
  void Cancel() const;
  bool cancelled() const;

 private:
  friend class CancellationWatch;
  struct State;

  std::shared_ptr<State> state_;
};

// Runs a quick action on cancellation, at once if that has happened, and never after the watch is
// destroyed.
class CancellationWatch {
 public:
  CancellationWatch(const Cancellation& cancellation, std::function<void()> action);
  CancellationWatch(const CancellationWatch&) = delete;
  CancellationWatch& operator=(const CancellationWatch&) = delete;
  ~CancellationWatch();

 private:
  friend class Cancellation;

  std::shared_ptr<Cancellation::State> state_;
  std::function<void()> action_;
};

}  // namespace conewire

#endif  // CONEWIRE_CLIENT_CANCELLATION_H_
