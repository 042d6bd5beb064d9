// Decides which values of a program lie in vector registers, while it is being assembled.
//
// The registers are a cache of the program's values. A program runs straight through, so the next use of each
// value is known, and the one that is needed last gives up its register (Belady 1966).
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
  /// Numbers a result, a number of the program, or what an element holds between two stores.
  using ValueId = int;

  /// A register, or an element or a number in memory.
  using Source = std::variant<Register, Operand>;

  /// Emits the moves that the cache asks for.
  class Mover {
   public:
    virtual ~Mover() = default;
    virtual void load(Register target, const Source& source) = 0;
    virtual void store(const Operand& element, Register source) = 0;
  };

  /// `reads_numbers` says that an instruction can broadcast a number from memory by itself.
  RegisterCache(const Program& program, int registers, bool reads_numbers, Mover& mover);

  /// Moves on to an instruction. The registers that are handed out from here on stay valid until the next.
  void begin(int instruction);
  /// The value of one of its inputs.
  ValueId input(int k) const { return inputs_[now_][k]; }
  bool is_in_register(ValueId id) const { return values_[id].place >= 0; }
  /// Whether the instruction may overwrite the register that holds this value.
  bool is_expendable(ValueId id) const { return is_in_register(id) && values_[id].next_use == never; }
  /// Whether the instruction can read this value from memory.
  bool can_stay_in_memory(ValueId id) const {
    return !is_in_register(id) && (reads_numbers_ || values_[id].home->kind != Operand::Kind::number);
  }

  Register in_register(ValueId id);
  /// The value's register, or its address if it is not worth one.
  Source in_register_or_memory(ValueId id);
  Register temporary();
  /// A register for the instruction's result. It may be that of an input which is not needed again.
  Register for_result();
  /// A register for the result that holds this value, for an instruction that overwrites an input.
  Register for_result_from(ValueId id);

  /// Notes that the instruction has stored its input.
  void note_store();
  /// Puts each value that is still needed in memory, and forgets the registers.
  void flush();

  /// The size of the scratch array, with the values that were spilled there.
  int scratch_size() const { return scratch_size_; }

 private:
  static constexpr int never = INT_MAX, nothing = -1;

  struct Value {
    std::optional<Operand> home;  ///< the element or the number from which it can be loaded
    int place = nothing;          ///< its register
    int next_use = never;
    bool is_spilled = false;  ///< its home is a place of the scratch array that the cache has handed out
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
  std::vector<Value> values_;                   // a result has the number of its instruction
  std::vector<std::array<ValueId, 4>> inputs_;  // for each instruction
  std::vector<std::array<int, 4>> next_uses_;   // of those, after that instruction
  std::vector<bool> stores_for_good_;           // the instruction's target is not overwritten later
  std::vector<ValueId> held_;                   // by each register
  std::vector<int> free_spills_;
  std::uint32_t pinned_ = 0;  // a bit for each register that the instruction uses
  int now_ = -1, loop_start_ = 0, scratch_size_;
};

}  // namespace stiffsweep
