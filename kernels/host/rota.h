// Shares the steps of one launch among threads.
#pragma once

#include <algorithm>
#include <cstdint>
#include <deque>
#include <mutex>
#include <vector>

namespace gg_host {

// Teams take short turns, and a quick one may use the steps that a slow one has no time for. Were
// each to do the same number, every launch would end with threads waiting for the slowest team.
class Rota {
 public:
  // `progress` is that of gg::Launch. `steps` is the mean over the teams that go on.
  Rota(const std::int64_t* progress, int teams, std::int64_t steps, int threads)
      : progress_(progress), owed_(teams, steps) {
    for (int team = 0; team < teams; ++team)
      if (progress[team] >= 0) waiting_.push_back(team);
    const int going = std::max(int(waiting_.size()), 1);
    const int busy = std::min(threads, going);
    const int turns = busy > 1 ? std::max(kTurns * busy / going, 1) : 1;
    turn_ = (steps + turns - 1) / turns;
    left_ = steps * going;
  }

  // Calls advance(team, steps) until the steps are used up. Each thread runs this.
  template <class Advance>
  void work(Advance advance) {
    std::unique_lock<std::mutex> lock(mutex_);
    while (!waiting_.empty() && (left_ > 0 || turn_ == 0)) {
      const int team = waiting_.front();
      waiting_.pop_front();
      left_ -= turn_;
      owed_[team] -= turn_;
      lock.unlock();
      advance(team, turn_);
      lock.lock();
      if (progress_[team] >= 0) {
        waiting_.push_back(team);
      } else {
        // What a finished team leaves is not passed on, or the launch would outlast its slice.
        left_ -= std::max<std::int64_t>(owed_[team], 0);
      }
    }
  }

 private:
  static constexpr int kTurns = 32;  // of a thread in a launch: about a millisecond each

  const std::int64_t* progress_;
  std::vector<std::int64_t> owed_;
  std::deque<int> waiting_;
  std::int64_t turn_, left_;
  std::mutex mutex_;
};

}  // namespace gg_host
