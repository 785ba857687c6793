// gpugrasp._cpu: runs a kernel's teams on threads.
#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/vector.h>

#include <map>
#include <string>
#include <system_error>
#include <thread>
#include <vector>

#include "backends/launcher.h"
#include "host/colouring.h"
#include "host/rota.h"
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

// The arguments of each instance, as the words of the kernel's struct.
using Words = nb::ndarray<const std::int64_t, nb::ndim<2>, nb::c_contig, nb::device::cpu>;

class Kernel {
 public:
  Kernel(const std::string& isa, const std::string& name) : kernel_(*tables().at(isa).at(name)) {}

  std::string signature() const {
    std::string letters(kernel_.words, '?');
    kernel_.signature(letters.data());
    return letters;
  }

  i64 workspace_bytes(Words words, i64 width) const {
    i64 most = 0;
    for (std::size_t i = 0; i < words.shape(0); ++i)
      most = gg::greater(most, kernel_.workspace_bytes(words.data(), i64(i), width));
    return most;
  }

  // Threads live for one launch. That costs microseconds, and leaves nothing for fork to break.
  void launch(Words words, Vector<std::int8_t> workspace, Vector<std::int64_t> progress, i64 stride,
              i64 rows, i64 width, i64 first, i64 steps, int threads) const {
    const i64 teams = i64(progress.size());
    char* memory = reinterpret_cast<char*>(workspace.data());
    const i64 padding = -reinterpret_cast<i64>(memory) & 63;
    if (padding + teams * stride > i64(workspace.size()))
      throw nb::value_error("the workspace is too small");
    const gg::Launch shape{words.data(),
                           memory + padding,
                           reinterpret_cast<i64*>(progress.data()),
                           stride,
                           rows,
                           width,
                           first,
                           steps,
                           0};

    nb::gil_scoped_release unlocked;
    gg_host::Rota rota(progress.data(), int(teams), steps, threads);
    auto work = [&] {
      rota.work([&](int team, i64 turn) {
        gg::Launch part = shape;
        part.steps = turn;
        kernel_.run(&part, team);
      });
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
};

}  // namespace

gg_host::Registration::Registration(const char* isa, const Kernel* kernel) {
  tables()[isa][kernel->name] = kernel;
}

NB_MODULE(_cpu, m) {
  m.def("instruction_sets", instruction_sets);
  m.def("address", [](nb::ndarray<nb::ro, nb::device::cpu> array) {
    return reinterpret_cast<i64>(array.data());
  });
  m.def("colour", [](Vector<const int> offsets, Vector<const int> columns, Vector<int> colours) {
    gg_host::colour(int(colours.size()), offsets.data(), columns.data(), colours.data());
  });
  nb::class_<Kernel>(m, "Kernel")
      .def(nb::init<const std::string&, const std::string&>())
      .def("signature", &Kernel::signature)
      .def("workspace_bytes", &Kernel::workspace_bytes)
      .def("launch", &Kernel::launch);
}
