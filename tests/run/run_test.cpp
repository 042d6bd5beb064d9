// The run loop, and the checks before it.
#include <latch>
#include <thread>

#include "support.hpp"
#include "support/files.hpp"

namespace stiffsweep::test {
namespace {

class Counting : public Writer {
 public:
  void write(const Chunk& chunk) override {
    firsts.push_back(chunk.first);
    if (firsts.size() == fail_at) throw Error("the disk is full");
  }
  void close() override { closed = true; }

  std::vector<std::uint64_t> firsts;
  std::size_t fail_at = 0;
  bool closed = false;
};

}  // namespace

TEST(Run, ChunksArriveInOrderFromManyWorkers) {
  Counting writer;
  const Summary summary = run(decay(), Sweep().axis("k", 100, 1, 200),
                              {.backend = Backend::reference, .threads = 20, .chunk = 2}, writer);
  EXPECT_EQ(writer.firsts.size(), 100);
  EXPECT_TRUE(std::ranges::is_sorted(writer.firsts));
  EXPECT_TRUE(writer.closed);
  EXPECT_EQ(summary.count(Status::ok), 200);
}

TEST(Run, AWriterThatTakesAnyOrderIsNotHeldUpByAStraggler) {
  struct Straggling : ParallelWriter {
    std::latch others{99};
    Abilities abilities() const override { return {.prepares = true, .any_order = true}; }
    void write(const Chunk& chunk) override { chunk.index == 0 ? others.wait() : others.count_down(); }
  } writer;
  const Summary summary =
      run(decay(), Sweep().axis("k", 1, 100, 200),
          {.max_steps = 1, .backend = Backend::reference, .threads = 2, .chunk = 2}, writer);
  EXPECT_EQ(summary.count(Status::max_steps), 200);
  EXPECT_EQ(summary.by_status[static_cast<int>(Status::max_steps)].example, 0);
}

TEST(Run, AClassDerivedFromOurWritersGetsAllColumnsInOrderOnTheCallingThread) {
  struct Watching : ZarrWriter {
    using ZarrWriter::ZarrWriter;
    void write(const Chunk& chunk) override {
      EXPECT_EQ(std::this_thread::get_id(), caller);
      EXPECT_EQ(chunk.index, written++);
      EXPECT_NEAR(chunk.value(0, 0) + chunk.value(1, 0) + chunk.value(2, 0), 1, 1e-9);
      ZarrWriter::write(chunk);
    }
    std::thread::id caller = std::this_thread::get_id();
    std::uint64_t written = 0;
  };
  const ScratchFolder folder;
  Watching writer(folder.path() / "s.zarr");
  run(example("robertson"), Sweep().axis("k1", 1, 0.01, 20),
      {.t_end = 1, .select = {"y2"}, .backend = Backend::reference, .threads = 4, .chunk = 1}, writer);
  EXPECT_EQ(writer.written, 20);
}

TEST(Run, AFailingWriterEndsAHugeSweep) {
  Counting writer;
  writer.fail_at = 3;
  EXPECT_THROW(run(decay(), Sweep().axis("k", 1, 2, 1'000'000'000'000),
                   {.backend = Backend::reference, .chunk = 10}, writer),
               Error);
  EXPECT_FALSE(writer.closed);
}

using Cancelling = OnBackend;
ON_ALL_BACKENDS(Cancelling);

TEST_P(Cancelling, ReachesIntoASystemThatWouldRunForHours) {
  int calls = 0;
  const Options endless{
      .t_end = 1e9, .max_step = 1e-3, .max_steps = 1'000'000'000, .stats = true, .backend = GetParam()};
  EXPECT_THROW(solve(decay(), {}, endless, {.progress = [&](const Summary&) { return ++calls < 3; }}),
               Interrupted);
}

TEST(Run, RefusesOptionsThatAreWrongOrDoNotApply) {
  using Settings = std::vector<std::pair<std::string, std::string>>;
  const std::vector<std::pair<Settings, std::string>> cases = {
      {{{"rtol", "0"}}, "--rtol must be at least"},
      {{{"atol", "-1"}}, "--atol must be positive"},
      {{{"atol", "1e-3,1e-12,1e-6"}}, "or name them"},
      {{{"atol", "z=1"}}, "'z' is not a state"},
      {{{"rtol", "1e-9"}, {"precision", "f32"}}, "in floats"},
      {{{"t-start", "1e6"}, {"t-end", "1000001"}, {"precision", "f32"}}, "floats cannot resolve"},
      {{{"method", "rodas6"}}, "did you mean 'rodas"},
      {{{"method", "rk4"}}, "needs --step"},
      {{{"step", "1e-30"}}, "too small"},
      {{{"method", "rodas4"}, {"gamma", "0.5"}}, "--gamma applies to trbdf2"},
      {{{"gamma", "1"}}, "between 0 and 1"},
      {{{"alpha", "0.5"}}, "--alpha applies to rk2"},
      {{{"method", "rodas4"}, {"nonlinear", "damped"}}, "does not apply to rodas4"},
      {{{"method", "tsit5"}, {"jacobian", "fd"}}, "does not apply to tsit5"},
      {{{"method", "sdirk4"}, {"first-stage", "explicit"}}, "does not apply"},
      {{{"step", "1"}, {"max-step", "1"}}, "does not apply to trbdf2 with --step"},
      {{{"save-at", "1,0.5"}}, "0.5 follows 1"},
      {{{"save-at", "30"}}, "outside the interval"},
      {{{"save-at", "0:1:1e8"}}, "at most 1e7"},
      {{{"reduce", "maximum:y"}}, "kind of summary"},
      {{{"reduce-from", "1"}}, "needs --reduce"},
      {{{"select", "x"}}, "'x' is not a state or output"},
      {{{"method", "lie"}, {"step", "1"}}, "stiff("},
      {{{"backend", "cpu"}, {"lu", "cublas"}}, "--lu does not apply"},
      {{{"threads", "0"}}, "--threads"}};
  for (const auto& entry : cases) {
    const auto attempt = [&] {
      Options options;
      for (const auto& [name, value] : entry.first) options.set(name, value);
      solve(decay(), {}, options);
    };
    EXPECT_THAT(refusal(attempt), HasSubstr(entry.second));
  }
  EXPECT_THAT(refusal([] { solve(example("robertson_dae"), {}, {.method = "trx2"}); }),
              HasSubstr("these can: trbdf2"));
  EXPECT_THAT(refusal([] { solve(model("y' = stiff(-y^2)"), {}, {.method = "lawson4", .step = 1}); }),
              HasSubstr("linear"));
  EXPECT_THAT(refusal([] { solve(model("y' = sin(stiff(y))"), {}, {.method = "lie", .step = 1}); }),
              HasSubstr("must mark a term"));
  EXPECT_THAT(refusal([] { solve(decay(), Sweep().set("y", 1).axis("Y(0)", {1})); }), HasSubstr("twice"));
}

TEST(Run, NamesThatCollideAreMadeDistinct) {
  const Results results =
      solve(model("par system=1\nstatus' = 0\naux status=1\naux t=2"),
            Sweep().axis("system", {1}).axis("status", {1}), {.backend = Backend::reference});
  EXPECT_THAT(results.layout.swept, ElementsAre("system_2", "status(0)"));
  EXPECT_EQ(results.value("status_3"), 1);
  EXPECT_EQ(results.value("t_2"), 2);
}

}  // namespace stiffsweep::test
