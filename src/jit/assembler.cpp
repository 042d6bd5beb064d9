// Turns scheduled programs into machine code for AVX2 or AVX-512, in memory.
//
// Each instruction of a program becomes the machine instructions that a compiler emits for the same operation
// in kernels/lanes/registers.hpp. Hence the builtin code and the host compiler's code agree in every bit. The
// library Xbyak encodes the instructions, and a RegisterCache chooses their registers.
#include "jit/assembler.hpp"

#include <fmt/format.h>
#include <xbyak/xbyak.h>

#include <algorithm>
#include <bit>
#include <stdexcept>
#include <unordered_map>
#include <utility>

#include "jit/register_cache.hpp"
#include "stiffsweep/error.hpp"

// Emits the instruction of this name for packed floats or for packed doubles, whichever the format has.
#define SS_PACKED(name, ...) (format_.floats ? code_.name##ps(__VA_ARGS__) : code_.name##pd(__VA_ARGS__))
// Makes a lambda that passes its operands on to SS_PACKED, so that an instruction can be a function's
// argument.
#define SS_EMITTER(name) [&](const auto&... operands) { SS_PACKED(name, operands...); }

namespace stiffsweep {
namespace {

namespace x86 = Xbyak::util;

/// Collects the literal numbers of all programs, and stores each only once. The numbers lie in memory after
/// the code, which reaches them through the register r11.
class NumberPool {
 public:
  NumberPool(Xbyak::CodeGenerator& code, bool floats) : code_(code), floats_(floats) {}

  /// Emits the instruction that points r11 at the numbers. It is needed at the start of a function, and again
  /// after each call, since a call may overwrite r11.
  void emit_pointer() { code_.lea(x86::r11, x86::ptr[x86::rip + label_]); }

  /// Returns the address of a number, after adding the number to the pool if it is new.
  Xbyak::RegExp place_of(double number) {
    const std::uint64_t bits = floats_ ? std::bit_cast<std::uint32_t>(static_cast<float>(number))
                                       : std::bit_cast<std::uint64_t>(number);
    const auto [entry, is_new] = offsets_.try_emplace(bits, words_.size() * sizeof bits);
    if (is_new) words_.push_back(bits);
    return x86::r11 + entry->second;
  }

  void emit() {
    code_.align(64);
    code_.L(label_);
    for (const std::uint64_t word : words_) code_.dq(word);
  }

 private:
  Xbyak::CodeGenerator& code_;
  bool floats_;
  Xbyak::Label label_;
  std::vector<std::uint64_t> words_;
  std::unordered_map<std::uint64_t, std::size_t> offsets_;
};

/// Assembles one program as a function with the System V calling convention. Each value of the program must
/// fill exactly one register.
class FunctionAssembler : RegisterCache::Mover {
 public:
  FunctionAssembler(const Program& program, const VectorFormat& format, Xbyak::CodeGenerator& code,
                    NumberPool& numbers)
      : program_(program),
        format_(format),
        code_(code),
        numbers_(numbers),
        cache_(program, is_avx512() ? 32 : 16, /*reads_numbers=*/is_avx512(), *this) {}

  /// Emits the function, and returns the number of elements that its scratch array needs.
  int assemble() {
    // Calls and loops overwrite the registers in which the arguments arrive. A program that has either
    // therefore moves its arguments into registers that a call preserves.
    const bool moves_arguments = std::ranges::any_of(program_.instructions, &Instruction::is_control);
    if (moves_arguments) {
      for (std::size_t k = 0; k < preserved_.size(); ++k) {
        code_.push(preserved_[k]);
        code_.mov(preserved_[k], passed_[k]);
      }
      code_.push(x86::rax);  // This keeps the stack aligned for calls.
      bases_ = preserved_;
    }
    numbers_.emit_pointer();
    for (int i = 0; i < std::ssize(program_.instructions); ++i) {
      cache_.begin(i);
      emit(i);
    }
    if (moves_arguments) {
      code_.pop(x86::rax);
      for (auto saved = preserved_.rbegin(); saved != preserved_.rend(); ++saved) code_.pop(*saved);
    }
    code_.ret();
    return cache_.scratch_size();
  }

 private:
  using Form = Instruction::Form;
  using Register = RegisterCache::Register;
  using Source = RegisterCache::Source;
  using ValueId = RegisterCache::ValueId;
  using Bases = std::array<Xbyak::Reg64, most_arguments + 1>;
  const Bases passed_ = {x86::rdi, x86::rsi, x86::rdx, x86::rcx, x86::r8, x86::r9},
              preserved_ = {x86::rbx, x86::rbp, x86::r12, x86::r13, x86::r14, x86::r15};

  /// A pointer into an array, which advances by `stride` elements in each round of a loop.
  struct Cursor {
    int array, stride;
    bool operator==(const Cursor&) const = default;
  };

  struct Comparison {
    ValueId left, right;
    std::uint8_t predicate;
    bool operator==(const Comparison&) const = default;
  };

  bool is_avx512() const { return format_.register_bytes == 64; }
  Xbyak::Ymm vector(Register number) const { return is_avx512() ? Xbyak::Zmm(number) : Xbyak::Ymm(number); }

  Xbyak::Address address(const Operand& element) const {
    const auto cursor = std::ranges::find(cursors_, Cursor{element.array, element.stride});
    const Xbyak::Reg64& base =
        element.stride == 0 ? bases_[element.array] : passed_.at(cursor - cursors_.begin());
    return x86::ptr[base + static_cast<std::size_t>(element.index) * format_.register_bytes];
  }

  /// Calls emit(operand) with the source as a register or as an address.
  template <class Emit>
  void with_operand(const Source& source, const Emit& emit) const {
    if (const Register* number = std::get_if<Register>(&source))
      emit(vector(*number));
    else if (const Operand& operand = std::get<Operand>(source); operand.kind == Operand::Kind::number)
      emit(x86::ptr_b[numbers_.place_of(operand.number)]);
    else
      emit(address(operand));
  }

  /// Emits an instruction with three operands. Only the last operand of a machine instruction can lie in
  /// memory.
  template <class Emit>
  void emit_three(const Emit& emit, Register first, Register second, const Source& third) const {
    with_operand(third, [&](const Xbyak::Operand& last) { emit(vector(first), vector(second), last); });
  }

  void load(Register target, const Source& source) override {
    const Operand* const number = std::get_if<Operand>(&source);
    if (!number || number->kind != Operand::Kind::number)
      with_operand(source, [&](const Xbyak::Operand& operand) { code_.vmovaps(vector(target), operand); });
    else if (format_.floats)
      code_.vbroadcastss(vector(target), x86::ptr[numbers_.place_of(number->number)]);
    else
      code_.vbroadcastsd(vector(target), x86::ptr[numbers_.place_of(number->number)]);
  }

  void store(const Operand& element, Register source) override {
    code_.vmovaps(address(element), vector(source));
  }

  Register number_in_register(double number) {
    const Register target = cache_.temporary();
    load(target, Operand::of(number));
    return target;
  }

  void emit(int position) {
    const Instruction& instruction = program_.instructions[position];
    if (instruction.is_control()) in_mask_.reset();
    switch (instruction.form) {
      case Form::operation: return emit_operation(instruction.op);
      case Form::reciprocal: return emit_reciprocal();
      case Form::multiply_add: return emit_multiply_add(instruction);
      case Form::choice: return emit_choice(instruction.op);
      case Form::store:
        store(instruction.x[1], cache_.in_register(cache_.input(0)));
        return cache_.note_store();
      case Form::batch:
        cache_.flush();
        code_.lea(x86::rdi, address(instruction.x[0]));
        code_.mov(x86::esi, instruction.count);
        code_.mov(x86::rax, reinterpret_cast<std::uintptr_t>(format_.batch_function(instruction.op)));
        code_.call(x86::rax);
        return numbers_.emit_pointer();
      case Form::loop: return begin_loop(position);
      case Form::end_loop: return end_loop();
    }
  }

  void emit_operation(Op op) {
    switch (op) {
      case Op::negate: return emit_with_number(SS_EMITTER(vxor), -0.0);
      case Op::abs: return emit_with_number(SS_EMITTER(vandn), -0.0);
      case Op::sqrt: {
        const Register x = cache_.in_register(cache_.input(0));
        return SS_PACKED(vsqrt, vector(cache_.for_result()), vector(x));
      }
      case Op::add: return emit_binary(SS_EMITTER(vadd), /*commutes=*/true);
      case Op::multiply: return emit_binary(SS_EMITTER(vmul), /*commutes=*/true);
      case Op::subtract: return emit_binary(SS_EMITTER(vsub));
      case Op::divide: return emit_binary(SS_EMITTER(vdiv));
      case Op::min: return emit_binary(SS_EMITTER(vmin));
      case Op::max: return emit_binary(SS_EMITTER(vmax));
      default: throw std::logic_error(fmt::format("{} was not scheduled in a batch", spelling(op)));
    }
  }

  template <class Emit>
  void emit_binary(const Emit& emit, bool commutes = false) {
    ValueId left = cache_.input(0), right = cache_.input(1);
    if (commutes && cache_.can_stay_in_memory(left)) std::swap(left, right);
    const Register first = cache_.in_register(left);
    const Source second = cache_.in_register_or_memory(right);
    emit_three(emit, cache_.for_result(), first, second);
  }

  /// Emits a binary operation whose left operand is `number`, and whose right operand is the only input of
  /// the current instruction.
  template <class Emit>
  void emit_with_number(const Emit& emit, double number) {
    const Register first = number_in_register(number);
    const Source second = cache_.in_register_or_memory(cache_.input(0));
    emit_three(emit, cache_.for_result(), first, second);
  }

  /// Emits 1 / x. AVX2 divides. AVX-512 refines a 14-bit approximation by Newton's method, as
  /// Register::reciprocal() does.
  void emit_reciprocal() {
    if (!is_avx512()) return emit_with_number(SS_EMITTER(vdiv), 1);
    const Xbyak::Ymm x = vector(cache_.in_register(cache_.input(0))), error = vector(number_in_register(1)),
                     guess = vector(cache_.temporary());
    SS_PACKED(vrcp14, guess, x);
    SS_PACKED(vfnmadd231, error, x, guess);
    SS_PACKED(vfmadd231, guess, guess, error);
    if (!format_.floats) {
      code_.vmulpd(error, error, error);
      code_.vfmadd231pd(guess, guess, error);
    }
    code_.vmovaps(vector(cache_.for_result()), guess);
  }

  void emit_multiply_add(const Instruction& instruction) {
#define SS_FORMS(name) SS_EMITTER(name##132), SS_EMITTER(name##213), SS_EMITTER(name##231)
    if (instruction.negates_product)
      instruction.negates_addend ? emit_fused(SS_FORMS(vfnmsub)) : emit_fused(SS_FORMS(vfnmadd));
    else
      instruction.negates_addend ? emit_fused(SS_FORMS(vfmsub)) : emit_fused(SS_FORMS(vfmadd));
#undef SS_FORMS
  }

  /// Emits a * b + c. The machine instruction overwrites its first operand, so this prefers to overwrite an
  /// input that is not needed again. The instruction comes in three forms, whose digits name the two operands
  /// that are multiplied and then the one that is added. For example, the form 231 computes x1 = x2 * x3 +
  /// x1.
  void emit_fused(const auto& form_132, const auto& form_213, const auto& form_231) {
    const auto emit_over = [&](const auto& form, ValueId overwritten, ValueId second, ValueId third) {
      const Register in_register = cache_.in_register(second);
      const Source anywhere = cache_.in_register_or_memory(third);
      emit_three(form, cache_.for_result_from(overwritten), in_register, anywhere);
    };
    ValueId a = cache_.input(0), b = cache_.input(1);
    const ValueId c = cache_.input(2);
    if (cache_.is_expendable(c) || !(cache_.is_expendable(a) || cache_.is_expendable(b))) {
      if (cache_.can_stay_in_memory(a)) std::swap(a, b);
      return emit_over(form_231, c, a, b);
    }
    if (!cache_.is_expendable(a)) std::swap(a, b);
    cache_.can_stay_in_memory(b) ? emit_over(form_132, a, c, b) : emit_over(form_213, a, b, c);
  }

  /// Emits a comparison and then a blend, which takes its second source in the lanes where the comparison
  /// holds.
  void emit_choice(Op comparison) {
    const std::uint8_t predicate = comparison == Op::equal ? 0 : comparison == Op::less ? 1 : 2;
    if (is_avx512()) return emit_masked_choice({cache_.input(0), cache_.input(1), predicate});
    const Xbyak::Ymm left = vector(cache_.in_register(cache_.input(0))),
                     right = vector(cache_.in_register(cache_.input(1))),
                     otherwise = vector(cache_.in_register(cache_.input(3)));
    with_operand(cache_.in_register_or_memory(cache_.input(2)), [&](const Xbyak::Operand& chosen) {
      const Xbyak::Ymm mask = vector(cache_.temporary());
      SS_PACKED(vcmp, mask, left, right, predicate);
      SS_PACKED(vblendv, vector(cache_.for_result()), otherwise, chosen, mask);
    });
  }

  /// Emits a choice for AVX-512. A piecewise fit makes many choices by the same comparison, so the mask stays
  /// in the register k1 and is reused until the comparison changes.
  void emit_masked_choice(const Comparison& comparison) {
    if (std::exchange(in_mask_, comparison) != comparison) {
      const Xbyak::Ymm left = vector(cache_.in_register(comparison.left));
      SS_PACKED(vcmp, x86::k1, left, vector(cache_.in_register(comparison.right)), comparison.predicate);
    }
    const Xbyak::Ymm otherwise = vector(cache_.in_register(cache_.input(3)));
    with_operand(cache_.in_register_or_memory(cache_.input(2)), [&](const Xbyak::Operand& chosen) {
      SS_PACKED(vblendm, vector(cache_.for_result()) | x86::k1, otherwise, chosen);
    });
  }

  /// Emits the start of a loop, and sets up its cursors. Each round starts with all values in memory. The
  /// register eax counts the rounds that are left.
  void begin_loop(int position) {
    cache_.flush();
    for (int i = position; program_.instructions[i].form != Form::end_loop; ++i) {
      for (const Operand& x : program_.instructions[i].x) {
        const Cursor cursor{x.array, x.stride};
        if (x.stride == 0 || std::ranges::count(cursors_, cursor) > 0) continue;
        code_.mov(passed_.at(cursors_.size()), bases_[x.array]);
        cursors_.push_back(cursor);
      }
    }
    code_.mov(x86::eax, program_.instructions[position].count);
    code_.L(loop_start_.emplace());
  }

  void end_loop() {
    cache_.flush();
    for (std::size_t k = 0; k < cursors_.size(); ++k)
      code_.add(passed_[k], cursors_[k].stride * format_.register_bytes);
    code_.dec(x86::eax);
    code_.jnz(*loop_start_, Xbyak::CodeGenerator::T_NEAR);
    cursors_.clear();
  }

  const Program& program_;
  const VectorFormat& format_;
  Xbyak::CodeGenerator& code_;
  NumberPool& numbers_;
  RegisterCache cache_;
  /// The registers that point to the program's arrays.
  Bases bases_ = passed_;
  std::vector<Cursor> cursors_;
  std::optional<Xbyak::Label> loop_start_;
  /// The comparison whose result is in the register k1, if there is one.
  std::optional<Comparison> in_mask_;
};

}  // namespace

MachineCode::MachineCode(std::span<const Program* const> programs, const VectorFormat& format) try {
  // The buffer grows as it fills. It is never writable and executable at once.
  constexpr std::size_t usual_bytes_of_instruction = 16;
  std::size_t first_bytes = 1 << 12;
  for (const Program* program : programs)
    first_bytes += usual_bytes_of_instruction * format.registers * program->instructions.size();
  const auto code = std::make_shared<Xbyak::CodeGenerator>(first_bytes, Xbyak::AutoGrow);
  NumberPool numbers(*code, format.floats);
  std::vector<std::size_t> offsets;
  for (const Program* program : programs) {
    code->align(64);
    offsets.push_back(code->getSize());
    const Program widened =
        format.registers > 1 ? on_single_registers(*program, format.registers) : Program();
    const int size =
        FunctionAssembler(format.registers > 1 ? widened : *program, format, *code, numbers).assemble();
    scratch_bytes = std::max(scratch_bytes, static_cast<std::size_t>(size) * format.register_bytes);
  }
  numbers.emit();
  code->readyRE();
  for (const std::size_t offset : offsets)
    functions.push_back(
        reinterpret_cast<MachineFunction>(const_cast<std::uint8_t*>(code->getCode()) + offset));
  bytes = {code->getCode(), code->getSize()};
  memory_ = code;
} catch (const Xbyak::Error& error) {
  if (error == Xbyak::ERR_CANT_PROTECT) throw BackendError("this system forbids executable memory");
  if (error == Xbyak::ERR_CANT_ALLOC) throw std::bad_alloc();
  throw std::logic_error(fmt::format("the assembler failed: {}", error.what()));
}

}  // namespace stiffsweep
