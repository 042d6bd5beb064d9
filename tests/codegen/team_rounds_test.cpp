// Carries out the rounds of a team on the host, cell by cell, and holds their results to those of the
// program.
#include <fmt/format.h>

#include <random>

#include "codegen/problem.hpp"
#include "model/random_formula.hpp"
#include "support.hpp"
#include "team/cells.hpp"
#include "team/schedule.hpp"

namespace stiffsweep::test {
namespace {

using Elements = std::array<std::vector<double>, most_arguments>;

double result_of(const Instruction& instruction, const std::array<double, 4>& x) {
  switch (instruction.form) {
    case Instruction::Form::reciprocal: return 1 / x[0];
    case Instruction::Form::choice: return compute(instruction.op, x[0], x[1], 0) != 0 ? x[2] : x[3];
    case Instruction::Form::multiply_add:
      return std::fma(instruction.negates_product ? -x[0] : x[0], x[1],
                      instruction.negates_addend ? -x[2] : x[2]);
    default: return compute(instruction.op, x[0], x[1], 0);
  }
}

Elements run_alone(const Program& program, Elements arrays) {
  const std::vector<Instruction>& code = program.instructions;
  std::vector<double> results(code.size());
  for (int i = 0, start = 0, round = 0; i < std::ssize(code); ++i) {
    const auto element = [&](const Operand& x) -> double& {
      return arrays[x.array].at(x.index + round * x.stride);
    };
    std::array<double, 4> x{};
    std::ranges::transform(code[i].inputs(), x.begin(), [&](const Operand& input) {
      return input.kind == Operand::Kind::number   ? input.number
             : input.kind == Operand::Kind::result ? results[input.index]
                                                   : element(input);
    });
    if (code[i].has_result()) results[i] = result_of(code[i], x);
    if (code[i].form == Instruction::Form::store) element(code[i].x[1]) = x[0];
    if (code[i].form == Instruction::Form::loop) start = i;
    if (code[i].form != Instruction::Form::end_loop) continue;
    round = (round + 1) % code[start].count;
    if (round > 0) i = start;
  }
  return arrays;
}

/// Returns what the thread of this rank computes in a round.
double run_chain(const team::Round& round, std::size_t rank, const team::Cells& cells,
                 const std::vector<double>& memory) {
  using Kind = team::Source::Kind;
  double accumulator = -0.0;
  for (const team::Step& step : round.steps) {
    if (!step[rank]) continue;
    EXPECT_EQ(step[rank]->letter(), team::first_link(step).letter());
    std::array<double, 4> x{};
    std::ranges::transform(step[rank]->sources(), x.begin(), [&](const team::Source& source) {
      const double value = source.kind == Kind::number  ? source.number
                           : source.kind == Kind::value ? memory.at(cells.of_value[source.value])
                                                        : accumulator;
      return source.is_negated ? -value : value;
    });
    accumulator = result_of({.form = step[rank]->form, .op = step[rank]->op}, x);
  }
  return accumulator;
}

Elements run_as_team(const Program& program, int threads, Elements arrays) {
  const team::Schedule plan = team::schedule(program, threads);
  const team::Cells cells = team::assign_cells(
      *plan.chains, plan.rounds, {.banks = std::min(threads, 16), .resident = {-1, -1, -1, -1, -1}});
  std::vector memory(cells.end, std::nan(""));
  for (int array = 0; const team::Staging& staged : cells.arguments) {
    for (int i = staged.first; staged.is_put && i < staged.end; ++i)
      memory.at(staged.origin + i) = arrays[array].at(i);
    ++array;
  }
  for (const team::Round& round : plan.rounds) {
    EXPECT_LE(std::ssize(round.results), threads);
    std::vector<double> results;
    while (results.size() < round.results.size())
      results.push_back(run_chain(round, results.size(), cells, memory));
    for (std::size_t rank = 0; rank < results.size(); ++rank)
      memory.at(cells.of_value[round.results[rank]]) = results[rank];
  }
  for (int array = 0; const team::Staging& staged : cells.arguments) {
    for (int i = staged.first; staged.is_taken && i < staged.end; ++i)
      arrays[array].at(i) = memory.at(staged.origin + i);
    ++array;
  }
  return arrays;
}

void expect_the_programs_results(const std::string& name, const Program& program, int threads,
                                 std::mt19937& random) {
  Elements before;
  for (std::vector<double>& array : before) {
    array.resize(1500);
    std::ranges::generate(array, [&] { return std::uniform_real_distribution(0.1, 1.9)(random); });
  }
  const Elements wanted = run_alone(program, before), found = run_as_team(program, threads, before);
  for (int array = 0; array < most_arguments; ++array) {
    for (std::size_t i = 0; i < wanted[array].size(); ++i) {
      const double a = found[array][i], b = wanted[array][i];
      if (a == b || (std::isnan(a) && std::isnan(b))) continue;
      ASSERT_NEAR(a, b, program.may_reorder_sums ? 1e-8 * (1 + std::abs(b)) : 0)
          << name << ", element " << i << " of array " << array;
    }
  }
}

}  // namespace

TEST(TeamRounds, ComputeWhatTheirProgramsSayAndRoundAlikeWhereThatDecidesSomething) {
  std::mt19937 random(7);
  for (const int threads : {2, 8, 32}) {
    std::string text =
        "par p=1\nu[1..20]' = -u[j]*x + p*u1*[j] + u20\nglobal 1 x-1 {x = y/2; y = -x; p = -p}\n";
    text += fmt::format("x' = {} - sum(0,19)of(shift(u1,i')*(i'-3))\n", random_formula(random, 4));
    text += fmt::format("y' = {} - u3\n", random_formula(random, 4));
    for (int k = 0; k < 12; ++k) text += fmt::format("aux f{} = {}\n", k, random_formula(random, 3));
    for (const Options& options : {Options{.method = "radau5"},
                                   Options{.method = "rodas4", .select = {"x"}, .sensitivity = {"p", "x"}}}) {
      const Listing listing =
          describe_problem(make_job(model(text), {}, options), Target::cuda_fused, threads).listing;
      for (const auto& [name, program] : listing.functions)
        expect_the_programs_results(name, program, threads, random);
      for (const Program& jump : listing.jumps) expect_the_programs_results("a jump", jump, threads, random);
    }
  }
}

TEST(TeamRounds, FormulasOfOneShapeRunSideBySideWhateverTheirNumbers) {
  const Job job = make_job(model("y[1..32]' = -[j]*y[j]*exp(-y[j]/(1+[j]))"), {}, {.t_end = 1});
  const team::Work work =
      team::schedule(describe_problem(job, Target::cuda_fused, 32).listing.functions.at("rhs"), 32).work;
  EXPECT_GT(work.useful, 0.9 * work.arithmetic);
  EXPECT_LT(work.arithmetic,
            2 * team::Link({.form = Instruction::Form::operation, .op = Op::exp}).arithmetic());
}

}  // namespace stiffsweep::test
