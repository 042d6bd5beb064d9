// Few machines that run the tests have AVX-512. So this has objdump read the assembler's code for it, carries
// out that text on one lane of each register, and holds the result to the interpreter's.
#include <fmt/format.h>

#include <random>
#include <regex>

#include "builtin/interpreter.hpp"
#include "codegen/problem.hpp"
#include "model/random_formula.hpp"
#include "support.hpp"
#include "support/process.hpp"
#include "support/text.hpp"

namespace stiffsweep::test {
namespace {

constexpr int register_bytes = 64, array_length = 1 << 14;

/// The memory holds the arrays of a function one after another, with a double in place of each register's
/// worth.
class OneLaneMachine {
 public:
  OneLaneMachine(std::span<const std::uint8_t> code, std::vector<double>& memory)
      : code_(code), memory_(memory) {
    const ScratchFolder folder;
    write_file(folder.path() / "code", {reinterpret_cast<const char*>(code.data()), code.size()});
    const ProcessResult listing =
        run_process({"objdump", "-D", "-bbinary", "-mi386:x86-64", "-Mintel", "--no-show-raw-insn", "code"},
                    folder.path());
    const std::regex line(R"(([0-9a-f]+):\s+(\w+)\s*(.*))");
    for (const std::string& text : split(listing.output, '\n')) {
      if (std::smatch parts; std::regex_match(text, parts, line))
        lines_[std::stoll(parts[1], nullptr, 16)] = {parts[2], split(parts[3].str(), ',')};
    }
    for (int array = 0; const char* name : {"rdi", "rsi", "rdx", "rcx", "r8", "r9"})
      integers_[name] = std::int64_t{array++} * array_length * register_bytes;
  }

  void run() {
    for (auto next = lines_.begin(); next->second.name != "ret";) {
      const auto& [name, x] = (next++)->second;
      if (name == "jne" && integers_["ax"] != 0) next = lines_.find(std::stoll(x[0], nullptr, 16));
      name.starts_with('v') ? vector_instruction(name, x) : integer_instruction(name, x);
    }
  }

 private:
  struct Line {
    std::string name;
    std::vector<std::string> operands;
  };

  /// The registers rax and eax are one, and so are rsi and esi.
  std::int64_t& integer(const std::string& name) {
    return integers_[name == "rax" || name == "eax" ? "ax" : name == "esi" ? "rsi" : name];
  }
  std::int64_t integer_value(const std::string& text) {
    return text.starts_with("0x") ? std::stoll(text, nullptr, 16) : integer(text);
  }
  std::int64_t address(const std::string& text) {
    const std::size_t open = text.find('[') + 1;
    const std::vector<std::string> terms = split(text.substr(open, text.find(']') - open), '+');
    return integer(terms[0]) + (terms.size() > 1 ? integer_value(terms[1]) : 0);
  }
  double& lane(const std::string& text) {
    if (text.starts_with("ZMMWORD")) return memory_.at(address(text) / register_bytes);
    if (text.starts_with("QWORD BCST"))
      return *static_cast<double*>(std::memcpy(&broadcast_, &code_[address(text)], sizeof broadcast_));
    if (!text.starts_with("zmm")) throw std::runtime_error("an operand that is not of AVX-512: " + text);
    return vectors_.at(std::stoi(text.substr(3)));
  }

  void integer_instruction(const std::string& name, const std::vector<std::string>& x) {
    if (name == "mov") integer(x[0]) = integer_value(x[1]);
    if (name == "add") integer(x[0]) += integer_value(x[1]);
    if (name == "dec") --integer(x[0]);
    // objdump puts the address that is relative to the instruction into a comment.
    if (name == "lea") integer(x[0]) = x[0] == "r11" ? integer_value(split(x[1], '#')[1]) : address(x[1]);
    if (name != "call") return;
    kernel::batch_function<double>(static_cast<Op>(integer("rax")))(
        &memory_.at(integer("rdi") / register_bytes), static_cast<int>(integer("rsi")));
    // A call may overwrite these.
    vectors_.fill(-7);
    for (const char* lost : {"rax", "rdi", "rsi", "rdx", "rcx", "r8", "r9", "r11"})
      integer(lost) = -1'000'000;
  }

  void vector_instruction(const std::string& name, const std::vector<std::string>& x) {
    if (name == "vbroadcastsd") return void(std::memcpy(&lane(x[0]), &code_[address(x[1])], sizeof(double)));
    const double b = lane(x[1]), c = lane(x.back());
    if (name.starts_with("vcmp")) {
      mask_ = std::map<std::string, bool>{{"vcmpeqpd", b == c}, {"vcmpltpd", b < c}, {"vcmplepd", b <= c}}.at(
          name);
      return;
    }
    double& a = lane(x[0]);
    if (std::smatch form; std::regex_match(name, form, fused_)) {
      const double product = form[3] == "132" ? a * c : form[3] == "213" ? b * a : b * c;
      const double addend = form[3] == "132" ? b : form[3] == "213" ? c : a;
      a = (form[1] == "n" ? -product : product) + (form[2] == "sub" ? -addend : addend);
      return;
    }
    const auto bits = [](double value) { return std::bit_cast<std::uint64_t>(value); };
    a = std::map<std::string, double>{{"vmovaps", b},
                                      {"vaddpd", b + c},
                                      {"vsubpd", b - c},
                                      {"vmulpd", b * c},
                                      {"vdivpd", b / c},
                                      {"vminpd", b < c ? b : c},
                                      {"vmaxpd", b > c ? b : c},
                                      {"vsqrtpd", std::sqrt(b)},
                                      {"vrcp14pd", (1 + 0x1p-15) / b},
                                      {"vxorpd", std::bit_cast<double>(bits(b) ^ bits(c))},
                                      {"vandnpd", std::bit_cast<double>(~bits(b) & bits(c))},
                                      {"vblendmpd", mask_ || !x[0].ends_with("{k1}") ? c : b}}
            .at(name);
  }

  const std::regex fused_{"vf(n?)m(add|sub)(132|213|231)pd"};
  std::span<const std::uint8_t> code_;
  std::vector<double>& memory_;
  std::map<std::int64_t, Line> lines_;
  std::map<std::string, std::int64_t> integers_;
  std::array<double, 32> vectors_{};
  double broadcast_ = 0;  // It holds the number that an instruction reads from the table after the code.
  bool mask_ = false;
};

/// In place of a function's address, the code gets the number of its operation.
MachineCode assembled(const Program& program, bool floats, int registers) {
  const auto number_of = [](Op op) {
    return reinterpret_cast<BatchFunction>(static_cast<std::uintptr_t>(op));
  };
  return {std::array{&program}, {floats, register_bytes, registers, number_of}};
}

void expect_the_interpreters_results(const std::string& name, const Program& program, int registers) {
  std::mt19937 random(1);
  std::vector<double> memory((most_arguments + 1) * array_length);
  std::ranges::generate(memory, [&] { return std::uniform_real_distribution(0.1, 1.9)(random); });
  const std::vector<double> before = memory;
  OneLaneMachine(assembled(program, /*floats=*/false, registers).bytes, memory).run();

  for (int r = 0; r < registers; ++r) {
    const auto place = [&](int array, int i) { return array * array_length + i * registers + r; };
    std::array<std::vector<double>, most_arguments + 1> expected;
    kernel::Interpreter<double, double>::Arrays arrays;
    for (int array = 0; array <= most_arguments; ++array) {
      for (int i = 0; i < array_length / registers; ++i) expected[array].push_back(before[place(array, i)]);
      arrays[array] = expected[array].data();
    }
    kernel::Interpreter<double, double>(program, arrays).run();
    for (int array = 0; array < most_arguments; ++array) {
      for (int i = 0; i < array_length / registers; ++i) {
        const double found = memory[place(array, i)], wanted = expected[array][i];
        if (found == wanted || (std::isnan(found) && std::isnan(wanted))) continue;
        ASSERT_NEAR(found, wanted, 1e-9 * std::abs(wanted))
            << name << ", element " << i << " of array " << array;
      }
    }
  }
}

}  // namespace

TEST(Avx512, TheAssembledCodeMeansWhatItsProgramsSay) {
  if (!find_program("objdump")) GTEST_SKIP() << "objdump is missing";
  std::mt19937 random(4);
  std::string text =
      "par p=1\nu[1..6]' = -u[j]*x + p*sum(0,5)of(shift(u1,i')^2)\nglobal 1 x-1 {x = x/2; p = -p}\n";
  for (const char* state : {"x", "y"})
    text += fmt::format("{}' = {} - u3\n", state, random_formula(random, 4));
  for (int k = 0; k < 12; ++k) text += fmt::format("aux f{} = {}\n", k, random_formula(random, 3));
  for (const Options& options : {Options{.method = "radau5"},
                                 Options{.method = "rodas4", .select = {"x"}, .sensitivity = {"p", "x"}}}) {
    const ShapedListing problem = describe_problem(make_job(model(text), {}, options), Target::builtin);
    for (const auto& [name, program] : problem.listing.functions) {
      expect_the_interpreters_results(name, program, options.sensitivity.empty() ? 4 : 1);
      EXPECT_FALSE(
          assembled(program, /*floats=*/true, 1).bytes.empty());  // the assembler throws on a wrong operand
    }
  }
}

}  // namespace stiffsweep::test
