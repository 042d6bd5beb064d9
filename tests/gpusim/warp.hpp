// Executes PTX a warp at a time. Lanes that branch apart wait for each other at the post-dominator.
#pragma once

#include <algorithm>
#include <cstring>
#include <span>
#include <utility>

#include "arithmetic.hpp"
#include "block.hpp"
#include "traffic.hpp"

namespace gpusim {

/// A generic address holds its space in the top bits.
constexpr int window_shift = 60;

/// Copies of a constant size are single instructions.
inline Word load(const char* cell, Word bytes) {
  Word value = 0;
  if (bytes == 8)
    std::memcpy(&value, cell, 8);
  else if (bytes == 4)
    std::memcpy(&value, cell, 4);
  else
    std::memcpy(&value, cell, bytes);
  return value;
}

class Warp {
 public:
  enum class State { running, at_barrier, done };

  /// `block_first` numbers the block's first thread within the launch.
  void start(Block& block, Word block_first, unsigned first_thread, unsigned threads) {
    block_ = &block;
    first_thread_ = first_thread;
    state_ = State::running;
    ordering_.start(block.grid->started, block_first, block_first + threads, block_first + first_thread);
    frames_.clear();
    const unsigned own = threads - first_thread;
    enter(*block.grid->launch.kernel, own >= warp_size ? ~Mask{0} : (Mask{1} << own) - 1, nullptr);
  }

  State state() const { return state_; }

  /// Up to a barrier or the end, or for so many instructions.
  void run(Word instructions) {
    while (state_ == State::running && instructions > 0) {
      Frame& frame = frames_.back();
      if (frame.paths.empty()) {
        leave();
        if (frames_.empty()) state_ = State::done;
      } else if (Path& path = frame.paths.back(); path.lanes == 0 || path.pc == path.reconverge) {
        frame.paths.pop_back();
      } else {
        step(frame.function->code[path.pc++], path.lanes);
        --instructions;
      }
    }
  }

  void pass_barrier() {
    if (state_ == State::at_barrier) state_ = State::running;
    ordering_.pass_barrier(block_->grid->now);
  }

 private:
  struct Path {
    int pc, reconverge;
    Mask lanes;
  };
  struct Frame {
    const Function* function;
    const Instruction* call;
    Mask lanes;
    std::size_t first_register;
    Word local;
    std::vector<Path> paths;
  };

  void step(const Instruction& in, Mask active) try {
    Mask lanes = active;
    if (in.guard.kind == Operand::Kind::reg) lanes = ballot(read(in.guard), active);
    Counts& counts = block_->grid->counts;
    ++block_->grid->now;
    ++clock_;
    ++counts.warp_instructions;
    counts.active_lanes += std::popcount(active);
    counts.double_instructions += Word{1} * in.double_cost * std::popcount(lanes);
    if (lanes == 0) return;
    switch (in.opcode) {
      case Opcode::mov: move(in, lanes); break;
      case Opcode::cvta: convert_address(in, lanes); break;
      case Opcode::ld:
      case Opcode::st:
      case Opcode::atom:
      case Opcode::red: access(in, lanes); break;
      case Opcode::shfl: shuffle(in, lanes); break;
      case Opcode::vote:
      case Opcode::redux:
      case Opcode::activemask: reduce(in, lanes); break;
      case Opcode::bra:
      case Opcode::brx: branch(in, active, lanes); break;
      case Opcode::call: call(in, lanes); break;
      case Opcode::ret:
      case Opcode::exit: retire(lanes, in.opcode == Opcode::exit); break;
      case Opcode::trap: throw Fault(in.name.empty() ? "the kernel trapped" : in.name);
      case Opcode::bar:
      case Opcode::barrier: wait_for_others(in, lanes); break;
      case Opcode::membar:
      case Opcode::fence:
      case Opcode::nanosleep: break;
      default: arithmetic(in, lanes);
    }
  } catch (const Fault& fault) {
    throw Fault(frames_.back().function->name.substr(0, 100) + ", PTX line " + std::to_string(in.line) +
                ": " + fault.what());
  }

  // Registers and operands

  Row& destination(const Operand& operand) {
    if (operand.kind == Operand::Kind::sink) return temporary();
    if (operand.kind != Operand::Kind::reg) throw Fault("this form of destination is not simulated");
    return registers_[frames_.back().first_register + operand.index];
  }

  Row& temporary() { return temporaries_[next_temporary_++ % temporaries_.size()]; }

  const Word* read(const Operand& operand) {
    if (operand.kind == Operand::Kind::reg && !operand.negated && operand.value == 0)
      return destination(operand).data();
    Row& row = temporary();
    row.fill(operand.value + (operand.kind == Operand::Kind::frame ? frames_.back().local : 0));
    if (operand.kind == Operand::Kind::reg) {
      const Row base = destination(operand);
      const Word flip = operand.negated ? 1 : 0;
      for (int i = 0; i < warp_size; ++i) row[i] += base[i] ^ flip;
    } else if (operand.kind == Operand::Kind::special) {
      for (int i = 0; i < warp_size; ++i) row[i] = special(operand.index, i);
    }
    return row.data();
  }

  Word special(int index, int lane) const {
    if (special_registers[index] == "%clock") return clock_;
    const auto& size = block_->grid->launch.block;
    const unsigned thread = first_thread_ + lane;
    const Word below = (Word{1} << lane) - 1, up_to = 2 * below + 1;
    if (index < 3)
      return index == 0   ? thread % size[0]
             : index == 1 ? thread / size[0] % size[1]
                          : thread / size[0] / size[1];
    return index < 12
               ? (index < 6   ? size
                  : index < 9 ? block_->index
                              : block_->grid->launch.grid)[index % 3]
               : std::array<Word, 5>{static_cast<Word>(lane), below, up_to, ~up_to, ~below}[index - 12];
  }

  static Mask ballot(const Word* predicate, Mask lanes) {
    Mask result = 0;
    for_each_lane(lanes, [&](int i) { result |= static_cast<Mask>(predicate[i] & 1) << i; });
    return result;
  }

  static std::span<const Operand> elements(const Operand& operand) {
    return operand.kind == Operand::Kind::list ? std::span(operand.list) : std::span(&operand, 1);
  }

  void arithmetic(const Instruction& in, Mask lanes) {
    Inputs inputs{{carry_.data(), carry_.data(), carry_.data(), carry_.data()}, lanes};
    for (std::size_t k = 1; k < in.operands.size(); ++k) inputs.rows.at(k - 1) = read(in.operands[k]);
    compute(in, inputs, destination(in.operands[0]), carry_);
  }

  /// It also packs and unpacks.
  void move(const Instruction& in, Mask lanes) {
    const auto to = elements(in.operands[0]), from = elements(in.operands[1]);
    if (to.size() == from.size()) {
      const Word* source = read(from[0]);
      Row& target = destination(to[0]);
      return for_each_lane(lanes, [&](int i) { target[i] = source[i]; });
    }
    Row whole{};
    const int part = in.type.bits / static_cast<int>(from.size());
    for (std::size_t k = 0; k < from.size(); ++k) {
      const Word* source = read(from[k]);
      for_each_lane(lanes, [&](int i) { whole[i] |= extend(source[i], {'u', part}) << k * part; });
    }
    for (std::size_t k = 0; k < to.size(); ++k) {
      Row& target = destination(to[k]);
      for_each_lane(lanes, [&](int i) { target[i] = whole[i] >> k * in.type.bits / to.size(); });
    }
  }

  // Memory

  void convert_address(const Instruction& in, Mask lanes) {
    const Word window = in.space == Space::global ? 0 : static_cast<Word>(in.space) << window_shift;
    const Word* source = read(in.operands[1]);
    Row& target = destination(in.operands[0]);
    for_each_lane(lanes,
                  [&](int i) { target[i] = in.has(Modifier::to) ? source[i] - window : source[i] + window; });
  }

  char* locate(const Instruction& in, Word address, Word bytes, int lane, Traffic& traffic) {
    if ((address & (bytes - 1)) != 0) throw Fault("misaligned access of " + std::to_string(bytes) + " bytes");
    Space space = in.space;
    if (const auto window = static_cast<Space>(address >> window_shift); space == Space::generic) {
      space = window >= Space::shared && window <= Space::param ? window : Space::global;
      if (space != Space::global) address -= static_cast<Word>(space) << window_shift;
    }
    if (space == Space::local) {
      const Word size = frames_.back().local + frames_.back().function->frame_bytes;
      if (address >= size || bytes > size - address) throw Fault("access out of bounds in local memory");
      if (!in.is_argument) traffic.add_local();
      return &local_[lane][address];
    }
    if (space == Space::shared) traffic.add_shared(address = extend(address, {'u', 32}), lane);
    const Access access{block_->grid->now, ordering_.thread(lane), in.is_strong};
    char* const cell = block_->locate({space, address, bytes, in.opcode != Opcode::ld, access}, ordering_);
    if (space == Space::global) traffic.add_global(address, block_->grid->memory.found_a_table());
    return cell;
  }

  void access(const Instruction& in, Mask lanes) {
    const bool returns = in.opcode == Opcode::ld || in.opcode == Opcode::atom;
    const auto data = elements(in.operands[in.opcode == Opcode::ld ? 0 : returns ? 2 : 1]);
    const Word bytes = in.type.bits / 8;
    std::array<char*, warp_size> cells{};
    const Word* address = read(in.operands[returns ? 1 : 0]);
    Traffic traffic(bytes * data.size(), in.opcode == Opcode::st);
    const int first = std::countr_zero(lanes), last = warp_size - 1 - std::countl_zero(lanes);
    // Where all read one cell, the first and the last lane stand for the others.
    const bool shares = in.opcode == Opcode::ld && (in.space == Space::global || in.space == Space::param);
    for_each_lane(lanes, [&](int i) {
      cells[i] = shares && i > first && i < last && address[i] == address[first]
                     ? cells[first]
                     : locate(in, address[i], bytes * data.size(), i, traffic);
    });
    traffic.count(block_->grid->counts);

    // The lanes of an atomic take their turns from any one on.
    const Mask late = in.opcode == Opcode::atom ? (Mask{1} << block_->grid->draw(warp_size)) - 1 : 0;
    for (std::size_t k = 0; k < data.size(); ++k) {
      const Word* value = in.opcode == Opcode::ld ? nullptr : read(data[k]);
      const Word* replacement = in.has(Modifier::cas) ? read(in.operands[3]) : value;
      Row& result = in.opcode == Opcode::ld ? destination(data[k])
                    : returns               ? destination(in.operands[0])
                                            : temporary();
      for (const Mask turn : {lanes & ~late, lanes & late}) {
        for_each_lane(turn, [&](int i) {
          const Word old = load(cells[i] + k * bytes, bytes);
          if (value) {
            const Word stored =
                in.opcode == Opcode::st ? value[i] : combine(in, old, value[i], replacement[i]);
            std::memcpy(cells[i] + k * bytes, &stored, bytes);
          }
          result[i] = extend(old, in.type);
        });
      }
    }
  }

  // Lanes together

  /// Calls visit(group) for each set of lanes that name each other in the instruction's mask.
  template <class Visit>
  void for_each_group(const Instruction& in, Mask lanes, const Visit& visit) {
    Row masks;
    std::copy_n(read(in.operands.back()), warp_size, masks.begin());
    for (Mask left = lanes; left != 0;) {
      const auto named = static_cast<Mask>(masks[std::countr_zero(left)]);
      if ((named >> std::countr_zero(left) & 1) == 0)
        throw Fault("a lane takes part without being in its mask");
      for_each_lane(named & lanes, [&](int i) {
        if (static_cast<Mask>(masks[i]) != named)
          throw Fault("lanes that name each other pass different masks");
      });
      require_present(named, lanes);
      visit(named & lanes);
      left &= ~named;
    }
  }

  void require_present(Mask wanted, Mask lanes) const {
    Mask absent = wanted & ~lanes;
    if (absent == 0) return;
    if (frames_.size() > 1 && (absent & frames_[1].lanes) != 0)
      throw Fault("lanes that have diverged in a call are expected at a barrier, vote or shuffle");
    // From the innermost path outward, the first that holds a lane says where it waits.
    for (auto path = frames_[0].paths.rbegin(); path != frames_[0].paths.rend(); absent &= ~path++->lanes) {
      const auto& code = frames_[0].function->code;
      const bool is_leaving = path->pc == std::ssize(code) || code[path->pc].opcode == Opcode::ret;
      if ((absent & path->lanes) != 0 && !is_leaving)
        throw Fault("lanes that have diverged are expected at a barrier, vote or shuffle");
    }
  }

  void wait_for_others(const Instruction& in, Mask lanes) {
    if (!in.has(Modifier::warp)) {
      require_present(~Mask{0}, lanes);
      state_ = State::at_barrier;
      return;
    }
    for_each_group(in, lanes, [&](Mask group) { ordering_.synchronize(group, block_->grid->now); });
  }

  void shuffle(const Instruction& in, Mask lanes) {
    std::array<Mask, warp_size> group_of{};
    for_each_group(in, lanes, [&](Mask group) { for_each_lane(group, [&](int i) { group_of[i] = group; }); });
    ++block_->grid->counts.wavefronts;
    ++block_->grid->counts.fewest_wavefronts;
    const Word *source = read(in.operands[1]), *offset = read(in.operands[2]), *bounds = read(in.operands[3]);
    Row values{}, in_range{};
    for_each_lane(lanes, [&](int i) {
      const int b = static_cast<int>(offset[i] & 31), segment = static_cast<int>(bounds[i] >> 8 & 31);
      const int limit = (i & segment) | (static_cast<int>(bounds[i] & 31) & ~segment);
      const int j = in.has(Modifier::up)     ? i - b
                    : in.has(Modifier::down) ? i + b
                    : in.has(Modifier::bfly) ? i ^ b
                                             : (i & segment) | (b & ~segment);
      in_range[i] = (in.has(Modifier::up) ? j >= limit : j <= limit) ? 1 : 0;
      // What a lane outside the mask would give is undefined.
      values[i] = in_range[i] == 0 ? source[i] : (group_of[i] >> j & 1) != 0 ? source[j] : ~Word{0};
    });
    const auto targets = elements(in.operands[0]);
    for (std::size_t k = 0; k < targets.size(); ++k) {
      Row& target = destination(targets[k]);
      for_each_lane(lanes, [&](int i) { target[i] = k == 0 ? values[i] : in_range[i]; });
    }
  }

  void reduce(const Instruction& in, Mask lanes) {
    Row& target = destination(in.operands[0]);
    if (in.opcode == Opcode::activemask) return for_each_lane(lanes, [&](int i) { target[i] = lanes; });
    for_each_group(in, lanes, [&](Mask group) {
      const Word result = reduced(in, read(in.operands[1]), group);
      for_each_lane(group, [&](int i) { target[i] = result; });
    });
  }

  static Word reduced(const Instruction& in, const Word* source, Mask group) {
    if (in.opcode == Opcode::redux) {
      Word result = source[std::countr_zero(group)];
      for_each_lane(group & (group - 1), [&](int i) { result = combine(in, result, source[i], 0); });
      return result;
    }
    const Mask yes = ballot(source, group);
    if (in.has(Modifier::ballot)) return yes;
    const bool all = yes == group, none = yes == 0;
    return (in.has(Modifier::any) ? !none : in.has(Modifier::all) ? all : all || none) ? 1 : 0;
  }

  // Control flow

  void branch(const Instruction& in, Mask active, Mask taken) {
    std::vector<Path>& paths = frames_.back().paths;
    if (in.opcode == Opcode::bra && taken == active) {
      paths.back().pc = in.targets[0];
      return;
    }
    const int next = std::exchange(paths.back().pc, in.reconverge);
    const auto first_new = std::ssize(paths);
    paths.push_back({next, in.reconverge, active & ~taken});
    std::map<int, Mask> groups;
    const Word* index = in.opcode == Opcode::brx ? read(in.operands[0]) : nullptr;
    for_each_lane(taken, [&](int i) {
      groups[in.targets.at(index ? extend(index[i], {'u', 32}) : 0)] |= Mask{1} << i;
    });
    for (const auto& [target, lanes] : groups) paths.push_back({target, in.reconverge, lanes});
    if (block_->grid->draw(2) == 1) std::reverse(paths.begin() + first_new, paths.end());
  }

  void enter(const Function& function, Mask lanes, const Instruction* call) {
    Frame frame{&function, call, lanes, 0, 0, {{0, static_cast<int>(function.code.size()), lanes}}};
    if (!frames_.empty()) {
      frame.first_register = frames_.back().first_register + frames_.back().function->registers;
      frame.local = frames_.back().local + frames_.back().function->frame_bytes;
    }
    registers_.resize(std::max(registers_.size(), frame.first_register + function.registers));
    for (std::vector<char>& stack : local_)
      stack.resize(std::max(stack.size(), frame.local + function.frame_bytes), Memory::poison);
    frames_.push_back(std::move(frame));
  }

  /// Between the caller's variables and the callee's, in one direction.
  void pass(const Operand& variables, const std::vector<Parameter>& parameters, bool inward) {
    const Frame &callee = frames_.back(), &caller = frames_[frames_.size() - 2];
    for (std::size_t k = 0; k < parameters.size(); ++k) {
      for_each_lane(callee.lanes, [&](int i) {
        char *inner = &local_[i][callee.local + parameters[k].offset],
             *outer = &local_[i][caller.local + variables.list.at(k).value];
        std::memcpy(inward ? inner : outer, inward ? outer : inner, parameters[k].size);
      });
    }
  }

  void call(const Instruction& in, Mask lanes) {
    const auto callee = block_->grid->launch.module->functions.find(in.name);
    if (callee == block_->grid->launch.module->functions.end())
      throw Fault("call of the unknown function " + in.name);
    enter(callee->second, lanes, &in);
    pass(in.operands.back(), callee->second.parameters, true);
  }

  void leave() {
    if (const Instruction* call = frames_.back().call)
      pass(call->operands[0], frames_.back().function->results, false);
    frames_.pop_back();
  }

  void retire(Mask lanes, bool from_all_frames) {
    for (Frame& frame : std::span(frames_).last(from_all_frames ? frames_.size() : 1)) {
      for (Path& path : frame.paths) path.lanes &= ~lanes;
    }
  }

  Block* block_ = nullptr;
  unsigned first_thread_ = 0;
  std::vector<Frame> frames_;
  std::vector<Row> registers_;
  std::array<std::vector<char>, warp_size> local_;
  Row carry_{};
  std::array<Row, 16> temporaries_{};
  std::size_t next_temporary_ = 0;
  State state_ = State::done;
  Ordering ordering_;
  std::uint32_t clock_ = 0;  // a cycle for each instruction of this warp
};

}  // namespace gpusim
