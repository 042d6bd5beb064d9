// Decides which values of a program lie in vector registers, while the program is being assembled.
//
// The registers are treated as a cache of the program's values. A program has no branches, so the next use of
// each value is known in advance. When a register is needed and none is free, the value whose next use is
// furthest away gives up its register (Belady 1966). If that value has no copy in memory, it is first
// *spilled*, that is, stored in the scratch array.
#pragma once

#include <climits>
#include <optional>
#include <variant>

#include "program/program.hpp"

namespace stiffsweep {

class RegisterCache {
 public:
  /// The number of a vector register.
  using Register = int;
  /// Identifies a value. A value is the result of an instruction, a literal number, or the content of an
  /// array's element between two stores.
  using ValueId = int;

  /// The place from which an operand is read: a register, or else an element or a number in memory.
  using Source = std::variant<Register, Operand>;

  /// The interface through which the cache has the assembler emit loads and stores.
  class Mover {
   public:
    virtual ~Mover() = default;
    virtual void load(Register target, const Source& source) = 0;
    virtual void store(const Operand& element, Register source) = 0;
  };

  /// `reads_numbers` says whether an arithmetic instruction can broadcast a number straight from memory, as
  /// it can with AVX-512.
  RegisterCache(const Program& program, int registers, bool reads_numbers, Mover& mover);

  /// Makes this instruction the current one. The registers that are handed out for it stay valid until the
  /// next call of begin().
  void begin(int instruction);
  /// Returns the value of the current instruction's input k.
  ValueId input(int k) const { return inputs_[now_][k]; }
  bool is_in_register(ValueId id) const { return values_[id].place >= 0; }
  /// Whether the instruction may overwrite the register that holds this value.
  bool is_expendable(ValueId id) const { return is_in_register(id) && values_[id].next_use == never; }
  /// Whether the instruction can read this value from memory.
  bool can_stay_in_memory(ValueId id) const {
    return !is_in_register(id) && (reads_numbers_ || values_[id].home->kind != Operand::Kind::number);
  }

  /// Returns the value's register, after loading the value if necessary.
  Register in_register(ValueId id);
  /// Returns the value's register, or its place in memory if loading it would not pay.
  Source in_register_or_memory(ValueId id);
  /// Returns a register that the current instruction may use for intermediate results.
  Register temporary();
  /// Returns a register for the instruction's result. It may be the register of an input that is not needed
  /// again.
  Register for_result();
  /// Returns a register for the instruction's result, which starts out holding the value `id`. This is for
  /// machine instructions that overwrite one of their inputs.
  Register for_result_from(ValueId id);

  /// Notes that the current instruction has stored its input. If nothing overwrites that element later, the
  /// value can be reloaded from there and need not be spilled.
  void note_store();
  /// Makes sure that each value that is still needed has a copy in memory, and empties all registers.
  void flush();

  /// Returns the number of elements in the scratch array, including those for spilled values.
  int scratch_size() const { return scratch_size_; }

 private:
  static constexpr int never = INT_MAX, nothing = -1;

  struct Value {
    /// The element or the number from which the value can be loaded, if there is one.
    std::optional<Operand> home;
    /// The register that holds the value, or `nothing`.
    int place = nothing;
    int next_use = never;
    /// Whether `home` is an element of the scratch array that the cache has handed out.
    bool is_spilled = false;
  };

  void number_values();
  void find_next_uses();
  int cheapest_place() const;
  int take_place();
  void evict(int place);
  void load(int place, ValueId id);
  Register hold(int place, ValueId id);
  void retire(ValueId id);

  const Program& program_;
  bool reads_numbers_;
  Mover& mover_;
  /// All values, by their ValueId. The id of a result is the position of its instruction.
  std::vector<Value> values_;
  /// The values that each instruction reads.
  std::vector<std::array<ValueId, 4>> inputs_;
  /// For each input of each instruction, the next later instruction that reads the same value.
  std::vector<std::array<int, 4>> next_uses_;
  /// For each instruction, whether it stores into an element that is never overwritten afterwards.
  std::vector<bool> stores_for_good_;
  /// The value that each register holds, or `nothing`.
  std::vector<ValueId> held_;
  std::vector<int> free_spills_;
  /// This has a bit set for each register that the current instruction uses, and that must not be evicted.
  std::uint32_t pinned_ = 0;
  int now_ = -1, loop_start_ = 0, scratch_size_;
};

}  // namespace stiffsweep
