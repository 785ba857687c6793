// gpugrasp._cpu: checks a kernel's arguments and runs its teams on threads.
#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/vector.h>

#include <atomic>
#include <map>
#include <string>
#include <system_error>
#include <thread>
#include <vector>

#include "backends/launcher.h"
#include "host/colouring.h"
#include "host/table.h"

namespace nb = nanobind;
using gg::i64;

namespace {

using Table = std::map<std::string, const gg_host::Kernel*>;
template <class T>
using Vector = nb::ndarray<T, nb::ndim<1>, nb::c_contig, nb::device::cpu>;

std::map<std::string, Table>& tables() {
  static std::map<std::string, Table> by_isa;
  return by_isa;
}

// Those that this processor runs, fastest first.
std::vector<std::string> instruction_sets() {
#ifdef GG_HAS_AVX2
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi2")) return {"avx2", "baseline"};
#endif
  return {"baseline"};
}

// A kernel bound to its arguments, which it keeps alive.
class Call {
 public:
  Call(const std::string& isa, const std::string& name, const nb::tuple& arguments)
      : kernel_(*tables().at(isa).at(name)), arguments_(arguments) {
    std::string letters(kernel_.words, '?');
    kernel_.signature(letters.data());
    if (arguments.size() != letters.size())
      throw nb::type_error((name + " takes arguments " + letters).c_str());
    for (std::size_t i = 0; i < letters.size(); ++i) {
      nb::ndarray<nb::ro, nb::c_contig, nb::device::cpu> array;
      if (letters[i] == 'n') {
        words_.push_back(nb::cast<i64>(arguments[i]));
      } else if (nb::try_cast(arguments[i], array, false) &&
                 array.dtype().code == std::uint8_t(nb::dlpack::dtype_code::Int) &&
                 int(array.itemsize()) == letters[i] - '0') {
        words_.push_back(reinterpret_cast<i64>(array.data()));
      } else {
        throw nb::type_error((name + ": argument " + std::to_string(i) +
                              " must be a contiguous array of " + letters[i] + "-byte integers")
                                 .c_str());
      }
    }
  }

  i64 workspace_bytes(i64 width) const { return kernel_.workspace_bytes(words_.data(), width); }

  // Threads live for one launch. That costs microseconds, and leaves nothing for fork to break.
  void launch(Vector<std::int8_t> workspace, Vector<std::int64_t> progress, i64 stride, i64 rows,
              i64 width, i64 steps, int threads) const {
    const i64 teams = i64(progress.size());
    char* memory = reinterpret_cast<char*>(workspace.data());
    const i64 padding = -reinterpret_cast<i64>(memory) & 63;
    if (padding + teams * stride > i64(workspace.size()))
      throw nb::value_error("the workspace is too small");
    const gg::Launch shape{
        memory + padding, reinterpret_cast<i64*>(progress.data()), stride, rows, width, steps, 0};

    nb::gil_scoped_release unlocked;
    std::atomic<i64> next{0};
    auto work = [&] {
      for (i64 team; (team = next++) < teams;) kernel_.run(words_.data(), &shape, team);
    };
    std::vector<std::thread> helpers;
    try {
      for (int i = 1; i < threads && i < teams; ++i) helpers.emplace_back(work);
    } catch (const std::system_error&) {
      // Out of threads: those that started share the work, with the same result.
    }
    work();
    for (auto& helper : helpers) helper.join();
  }

 private:
  const gg_host::Kernel& kernel_;
  nb::tuple arguments_;
  std::vector<i64> words_;
};

}  // namespace

gg_host::Registration::Registration(const char* isa, const Kernel* kernel) {
  tables()[isa][kernel->name] = kernel;
}

NB_MODULE(_cpu, m) {
  m.def("instruction_sets", instruction_sets);
  m.def("colour", [](Vector<const int> offsets, Vector<const int> columns, Vector<int> colours) {
    gg_host::colour(int(colours.size()), offsets.data(), columns.data(), colours.data());
  });
  nb::class_<Call>(m, "Call")
      .def(nb::init<const std::string&, const std::string&, const nb::tuple&>())
      .def("workspace_bytes", &Call::workspace_bytes)
      .def("launch", &Call::launch);
}
