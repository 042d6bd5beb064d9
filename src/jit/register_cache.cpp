// Decides which values of a program lie in vector registers, while it is being assembled.
#include "jit/register_cache.hpp"

#include <algorithm>
#include <bit>
#include <unordered_map>
#include <utility>

namespace stiffsweep {

RegisterCache::RegisterCache(const Program& program, int registers, bool reads_numbers, Mover& mover)
    : program_(program),
      reads_numbers_(reads_numbers),
      mover_(mover),
      values_(program.instructions.size()),
      inputs_(program.instructions.size()),
      next_uses_(program.instructions.size()),
      stores_for_good_(program.instructions.size()),
      held_(registers, nothing),
      scratch_size_(program.scratch_size) {
  number_values();
  find_next_uses();
}

/// Gives each input of each instruction its ValueId. After a result has been stored into an element, a read
/// of that element gets the id of the result, which may well still be in its register.
void RegisterCache::number_values() {
  using Form = Instruction::Form;
  std::unordered_map<std::uint64_t, ValueId> numbers, elements;
  std::unordered_map<std::uint64_t, int> last_stores;
  const auto key_of = [](const Operand& element) {
    return std::uint64_t{element.array} << 33 | std::uint64_t{element.stride != 0} << 32 | element.index;
  };
  bool has_loop = false;
  for (int i = 0; i < std::ssize(program_.instructions); ++i) {
    const Instruction& instruction = program_.instructions[i];
    for (int k = 0; const Operand& x : instruction.inputs()) {
      ValueId id = x.index;
      if (x.kind != Operand::Kind::result) {
        const bool is_number = x.kind == Operand::Kind::number;
        const auto [entry, is_new] =
            (is_number ? numbers : elements)
                .try_emplace(is_number ? std::bit_cast<std::uint64_t>(x.number) : key_of(x), values_.size());
        if (is_new) values_.push_back({.home = x});
        id = entry->second;
      }
      inputs_[i][k++] = id;
    }
    has_loop = has_loop || instruction.form == Form::loop;
    if (instruction.is_control()) elements.clear();
    if (instruction.form != Form::store) continue;
    const std::uint64_t target = key_of(instruction.x[1]);
    if (instruction.x[0].kind == Operand::Kind::result)
      elements[target] = inputs_[i][0];
    else
      elements.erase(target);
    if (instruction.x[1].array != scratch_array) last_stores[target] = i;
  }
  // A store within a loop also writes elements other than the one that it names. So in a program with a loop,
  // no store counts as the last one to its element.
  for (const auto& [target, instruction] : last_stores) stores_for_good_[instruction] = !has_loop;
}

void RegisterCache::find_next_uses() {
  for (int i = static_cast<int>(inputs_.size()) - 1; i >= 0; --i) {
    const std::size_t count = program_.instructions[i].inputs().size();
    for (std::size_t k = 0; k < count; ++k) next_uses_[i][k] = values_[inputs_[i][k]].next_use;
    for (std::size_t k = 0; k < count; ++k) values_[inputs_[i][k]].next_use = i;
  }
}

void RegisterCache::begin(int instruction) {
  if (now_ >= 0) {
    for (std::size_t k = 0; k < program_.instructions[now_].inputs().size(); ++k)
      retire(input(static_cast<int>(k)));
    retire(now_);
  }
  now_ = instruction;
  pinned_ = 0;
  const Instruction& current = program_.instructions[now_];
  if (current.form == Instruction::Form::loop) loop_start_ = now_;
  for (std::size_t k = 0; k < current.inputs().size(); ++k) {
    Value& value = values_[inputs_[now_][k]];
    value.next_use = next_uses_[now_][k];
    if (value.place != nothing) pinned_ |= 1U << value.place;
  }
}

/// Frees the register and the spilled copy of a value, if the value is not needed again. A value from before
/// a loop keeps its spilled copy, since the next round of the loop reads it again.
void RegisterCache::retire(ValueId id) {
  Value& value = values_[id];
  if (value.next_use != never) return;
  if (value.place != nothing) held_[std::exchange(value.place, nothing)] = nothing;
  if (std::exchange(value.is_spilled, false) && id >= loop_start_) free_spills_.push_back(value.home->index);
}

/// Returns a free register, or else the one whose value is needed last. Evicting a value that has no copy in
/// memory costs a store, so the next use of such a value counts as only half as far away.
int RegisterCache::cheapest_place() const {
  int best = nothing;
  long long latest = -1;
  for (int place = 0; place < std::ssize(held_); ++place) {
    if ((pinned_ >> place & 1) != 0) continue;
    if (held_[place] == nothing) return place;
    const Value& value = values_[held_[place]];
    const long long distance = (value.home ? 2LL : 1LL) * (value.next_use - now_);
    if (distance > latest) {
      latest = distance;
      best = place;
    }
  }
  return best;
}

int RegisterCache::take_place() {
  const int place = cheapest_place();
  evict(place);
  pinned_ |= 1U << place;
  return place;
}

void RegisterCache::evict(int place) {
  if (held_[place] == nothing) return;
  Value& value = values_[std::exchange(held_[place], nothing)];
  value.place = nothing;
  if (value.home) return;
  if (free_spills_.empty()) free_spills_.push_back(scratch_size_++);
  value.home = Operand::element(scratch_array, free_spills_.back());
  value.is_spilled = true;
  free_spills_.pop_back();
  mover_.store(*value.home, place);
}

void RegisterCache::load(int place, ValueId id) {
  const Value& value = values_[id];
  mover_.load(place, value.place != nothing ? Source(value.place) : Source(*value.home));
}

RegisterCache::Register RegisterCache::hold(int place, ValueId id) {
  if (held_[place] != nothing) values_[held_[place]].place = nothing;
  held_[place] = id;
  values_[id].place = place;
  return place;
}

RegisterCache::Register RegisterCache::in_register(ValueId id) {
  if (is_in_register(id)) return values_[id].place;
  const int place = take_place();
  load(place, id);
  return hold(place, id);
}

RegisterCache::Source RegisterCache::in_register_or_memory(ValueId id) {
  const Value& value = values_[id];
  // Loading the value pays only if its next use is so near that it will still be in the register then.
  constexpr int most_instructions_kept = 12;
  if (!can_stay_in_memory(id) || value.next_use - now_ <= most_instructions_kept) return in_register(id);
  return *value.home;
}

RegisterCache::Register RegisterCache::temporary() { return take_place(); }

RegisterCache::Register RegisterCache::for_result() {
  for (std::size_t k = 0; k < program_.instructions[now_].inputs().size(); ++k) {
    if (const ValueId id = inputs_[now_][k]; is_expendable(id)) return hold(values_[id].place, now_);
  }
  return hold(take_place(), now_);
}

RegisterCache::Register RegisterCache::for_result_from(ValueId id) {
  if (is_expendable(id)) return hold(values_[id].place, now_);
  const int place = take_place();
  load(place, id);
  return hold(place, now_);
}

void RegisterCache::note_store() {
  Value& value = values_[input(0)];
  if (!value.home && stores_for_good_[now_]) value.home = program_.instructions[now_].x[1];
}

void RegisterCache::flush() {
  for (int place = 0; place < std::ssize(held_); ++place) evict(place);
}

}  // namespace stiffsweep
