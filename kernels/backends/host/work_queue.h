// The work queue shares the steps of one launch among the CPU's threads. It uses no C++ library, so
// that any compiler on the user's machine can build it quickly.
#pragma once

#include <pthread.h>
#include <time.h>

#include "backends/host/export.h"
#include "backends/launcher.h"

namespace gg {

using RunTeam = void (*)(const Launch*, int team);

inline double now() {
  timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  return double(time.tv_sec) + 1e-9 * double(time.tv_nsec);
}

// Each thread takes a team from the queue, runs a few of its steps, and puts it back. A fast team
// may use the steps that a slow one has no time for. If all did the same number, every launch would
// end with threads waiting for the slowest team.
class WorkQueue {
 public:
  // launch.steps is the mean number of steps for the unfinished teams. `scratch` is [2 * teams].
  // Steps may become far slower than before, so after `seconds` no team gets another turn.
  WorkQueue(RunTeam run, const Launch& launch, int teams, int threads, i64* scratch, double seconds)
      : run_(run), launch_(launch), teams_(teams), owed_(scratch), waiting_(scratch + teams) {
    deadline_ = now() + seconds;
    for (int team = 0; team < teams; ++team) {
      owed_[team] = launch.steps;
      if (launch.progress[team] >= 0) push(team);
    }
    const int going = greater(count_, 1);
    const int busy = lesser(threads, going);
    const int turns = greater(kTurns * busy / going, 1);
    left_ = launch.steps * going;
    launch_.steps = (launch.steps + turns - 1) / turns;
  }

  // Gives teams their turns until the steps are used up. Each thread runs this.
  void work() {
    const i64 turn = launch_.steps;
    pthread_mutex_lock(&mutex_);
    while (count_ > 0 && (left_ > 0 || turn == 0)) {
      const int team = pop();
      left_ -= turn;
      owed_[team] -= turn;
      pthread_mutex_unlock(&mutex_);
      run_(&launch_, team);
      const bool late = now() > deadline_;
      pthread_mutex_lock(&mutex_);
      if (late) left_ = 0;
      if (launch_.progress[team] >= 0) {
        push(team);
      } else {
        // A finished team's unused steps are dropped, or the launch would outlast its slice.
        left_ -= greater<i64>(owed_[team], 0);
      }
    }
    pthread_mutex_unlock(&mutex_);
  }

 private:
  // A thread takes this many turns in a launch, of about a millisecond each.
  static constexpr int kTurns = 32;

  void push(int team) { waiting_[(front_ + count_++) % teams_] = team; }

  int pop() {
    const int team = int(waiting_[front_]);
    front_ = (front_ + 1) % teams_;
    --count_;
    return team;
  }

  const RunTeam run_;
  Launch launch_;
  const int teams_;
  i64* const owed_;
  i64* const waiting_;  // This ring buffer holds the teams that wait for a turn.
  int front_ = 0, count_ = 0;
  i64 left_;
  double deadline_;
  pthread_mutex_t mutex_ = PTHREAD_MUTEX_INITIALIZER;
};

}  // namespace gg

// Threads live for one launch. That costs microseconds, and leaves nothing for fork to break.
// Returns whether every team has finished.
GG_EXPORT int gg_launch(gg::RunTeam run, const gg::Launch* launch, int teams, int threads,
                        gg::i64* scratch, double seconds) {
  constexpr int kMostHelpers = 4096;
  gg::WorkQueue queue(run, *launch, teams, threads, scratch, seconds);
  auto help = [](void* shared) -> void* {
    static_cast<gg::WorkQueue*>(shared)->work();
    return nullptr;
  };
  pthread_t helpers[kMostHelpers];
  const int wanted = gg::lesser(gg::lesser(threads, teams) - 1, kMostHelpers);
  int started = 0;  // If the system runs out of threads, fewer give the same result.
  while (started < wanted && !pthread_create(helpers + started, nullptr, help, &queue)) ++started;
  queue.work();
  while (started > 0) pthread_join(helpers[--started], nullptr);
  for (int team = 0; team < teams; ++team)
    if (launch->progress[team] >= 0) return 0;
  return 1;
}
