// Parses the PTX that nvcc and NVRTC write.
#include "ptx.hpp"

#include <algorithm>
#include <bit>
#include <cstring>
#include <set>
#include <unordered_map>

#include "memory.hpp"

namespace gpusim {
namespace {

class Tokens {
 public:
  explicit Tokens(std::string_view text) : text_(text) { advance(); }

  std::string_view peek() const { return token_; }
  int line() const { return line_; }
  std::string_view next() {
    const std::string_view token = token_;
    if (token.empty()) fail("the module ends too early");
    advance();
    return token;
  }
  bool accept(std::string_view token) { return token_ == token && !next().empty(); }
  void expect(std::string_view token) {
    if (!accept(token)) fail("expected " + std::string(token));
  }
  void skip_line() {
    text_.remove_prefix(std::min(text_.find('\n'), text_.size()));
    advance();
  }
  [[noreturn]] void fail(const std::string& message) const {
    throw Fault("PTX line " + std::to_string(line_) + ", near '" + std::string(token_) + "': " + message);
  }

 private:
  void advance() {
    while (!text_.empty() && (std::isspace(text_[0]) != 0 || text_.starts_with("//"))) {
      line_ += text_[0] == '\n' ? 1 : 0;
      text_.remove_prefix(text_[0] == '/' ? std::min(text_.find('\n'), text_.size()) : 1);
    }
    std::size_t length = 0;
    while (length < text_.size() &&
           (std::isalnum(text_[length]) != 0 || std::strchr("_$%.", text_[length]))) {
      length += text_.substr(length + 1).starts_with("::") ? 3 : 1;
    }
    token_ = text_.substr(0, std::max<std::size_t>(length, 1));
    text_.remove_prefix(token_.size());
  }

  std::string_view text_, token_;
  int line_ = 1;
};

/// The position of a word in a list of enumerators, some of which end in an underscore; -1 if it is not
/// there.
int position_of(std::string_view word, std::initializer_list<std::string_view> names) {
  const auto* found = std::ranges::find_if(
      names, [&](std::string_view name) { return name.substr(0, name.find('_')) == word; });
  return found == names.end() ? -1 : static_cast<int>(found - names.begin());
}

Type type_of(std::string_view word) {
  if (word == "pred") return {'b', 1};
  const bool sized = position_of(word.substr(1), {"8", "16", "32", "64"}) >= 0;
  return sized && std::strchr("busf", word[0]) && word != "f16"
             ? Type{word[0], std::stoi(std::string(word.substr(1)))}
             : Type{};
}

/// What occupies the double-precision units. A sign is changed for free; a division or root takes about
/// eight.
int double_cost(const Instruction& in) {
  const auto is_double = [](Type type) { return type.kind == 'f' && type.bits == 64; };
  const Opcode op = in.opcode;
  if (!(is_double(in.type) || is_double(in.source_type)) || op > Opcode::cvt) return 0;
  if (op == Opcode::neg || op == Opcode::abs || op == Opcode::copysign || op == Opcode::selp) return 0;
  return (op == Opcode::div || op == Opcode::rcp || op == Opcode::sqrt) && !in.has(Modifier::approx) ? 8 : 1;
}

class Parser {
 public:
  Parser(std::string_view text, Module& module, Memory& memory)
      : tokens_(text), module_(module), memory_(memory) {}

  void parse() {
    while (!tokens_.peek().empty()) {
      const std::string_view word = tokens_.next();
      if (word == ".version" || word == ".target" || word == ".address_size")
        tokens_.skip_line();
      else if (word == ".entry" || word == ".func")
        function(word == ".entry");
      else if (word == ".global" || word == ".const")
        global_variable();
      else if (word == ".shared")
        shared_variable(module_shared_bytes_);
      else if (word == ".extern")
        is_external_ = tokens_.peek() == ".shared";
      else if (word != ".visible" && word != ".weak")
        tokens_.fail("unknown directive " + std::string(word));
    }
  }

 private:
  struct Scope {
    std::set<std::string_view> declared;  // whole names, and the stems of families such as %r<9>
    std::unordered_map<std::string_view, int> registers;
  };

  struct Declaration {
    std::string_view name;
    int element = 0, size = 0, alignment = 1;
  };

  Word number() {
    const bool negative = tokens_.accept("-");
    const std::string word(tokens_.next());
    const bool float_bits = word.size() > 2 && word[0] == '0' && std::strchr("fFdD", word[1]);
    if (std::isdigit(word[0]) == 0) tokens_.fail("expected a number");
    const Word value = float_bits ? std::stoull(word.substr(2), nullptr, 16) : std::stoull(word, nullptr, 0);
    return negative ? -value : value;
  }

  Declaration declaration() {
    Declaration result;
    while (tokens_.peek().starts_with('.')) {
      const std::string_view word = tokens_.next().substr(1);
      if (word == "align") result.alignment = std::max(result.alignment, static_cast<int>(number()));
      result.element = std::max(result.element, type_of(word).bits / 8);
    }
    result.name = tokens_.next();
    result.size = result.element;
    result.alignment = std::max(result.alignment, result.element);
    if (tokens_.accept("[")) {
      result.size *= tokens_.peek() == "]" ? 0 : static_cast<int>(number());
      tokens_.expect("]");
    }
    return result;
  }

  Parameter place(Word& used, Operand::Kind kind) {
    const Declaration variable = declaration();
    const Word offset = (used + variable.alignment - 1) / variable.alignment * variable.alignment;
    used = offset + variable.size;
    symbols_[variable.name] = {.kind = kind, .value = offset, .size = variable.size};
    return {offset, variable.size};
  }

  void shared_variable(Word& used) {
    Word dynamic = dynamic_shared_start;
    place(is_external_ ? dynamic : used, Operand::Kind::immediate);
    is_external_ = false;
    tokens_.expect(";");
  }

  void global_variable() {
    const Declaration variable = declaration();
    const Word address = memory_.allocate(Memory::every_device, variable.size);
    auto* bytes = static_cast<char*>(
        std::memset(memory_.find(Memory::every_device, address, variable.size), 0, variable.size));
    if (tokens_.accept("=")) {
      tokens_.accept("{");
      for (int offset = 0; offset == 0 || tokens_.accept(","); offset += variable.element) {
        const Word value = number();
        if (offset >= variable.size) tokens_.fail("too many initializers");
        std::memcpy(bytes + offset, &value, variable.element);
      }
      tokens_.accept("}");
    }
    tokens_.expect(";");
    symbols_[variable.name] = {.value = address, .size = variable.size};
  }

  std::vector<Parameter> parameters() {
    std::vector<Parameter> list;
    if (!tokens_.accept("(")) return list;
    for (; !tokens_.accept(")"); tokens_.accept(",")) {
      list.push_back(current_.is_kernel ? place(current_.parameter_bytes, Operand::Kind::immediate)
                                        : place(current_.frame_bytes, Operand::Kind::frame));
    }
    return list;
  }

  void function(bool is_kernel) {
    current_ = {.is_kernel = is_kernel, .shared_bytes = module_shared_bytes_};
    labels_.clear();
    current_.results = parameters();
    current_.name = tokens_.next();
    current_.parameters = parameters();
    while (tokens_.peek() != "{" && tokens_.peek() != ";") tokens_.next();  // hints for ptxas
    if (tokens_.accept(";")) return;
    do {
      if (tokens_.accept("{"))
        scopes_.emplace_back();
      else if (tokens_.accept("}"))
        scopes_.pop_back();
      else
        statement();
    } while (!scopes_.empty());
    current_.code.push_back({{Opcode::ret}});
    current_.frame_bytes = (current_.frame_bytes + 15) / 16 * 16;
    for (Instruction& in : current_.code) {
      if (in.opcode != Opcode::bra && in.opcode != Opcode::brx) continue;
      for (const std::string_view label :
           in.opcode == Opcode::bra ? std::vector<std::string_view>{in.name} : tables_.at(in.name)) {
        in.targets.push_back(labels_.at(label));
      }
    }
    find_reconvergence(current_);
    module_.functions[current_.name] = current_;
  }

  void statement() {
    if (tokens_.accept(".pragma")) return tokens_.skip_line();
    if (tokens_.accept(".shared")) return shared_variable(current_.shared_bytes);
    if (tokens_.accept(".local") || tokens_.accept(".param")) {
      place(current_.frame_bytes, Operand::Kind::frame);
    } else if (tokens_.peek().starts_with(".reg")) {
      while (tokens_.peek() != ";") scopes_.back().declared.insert(tokens_.next());
    } else {
      Instruction in{};
      in.line = tokens_.line();
      if (tokens_.accept("@")) in.guard = operand();
      const std::string_view word = tokens_.next();
      if (tokens_.accept(":")) return label(word);
      try {
        decode(word, in);
      } catch (const Fault& fault) {
        // It faults only if it is reached, since a module may hold kernels that are never launched.
        in.opcode = Opcode::trap;
        in.name = fault.what();
        while (tokens_.peek() != ";") tokens_.next();
      }
      read_operands(in);
      current_.code.push_back(std::move(in));
    }
    tokens_.expect(";");
  }

  void label(std::string_view name) {
    labels_[name] = static_cast<int>(current_.code.size());
    if (!tokens_.accept(".branchtargets")) return;
    for (tables_[name].clear(); !tokens_.accept(";"); tokens_.accept(","))
      tables_[name].push_back(tokens_.next());
  }

  void decode(std::string_view text, Instruction& in) {
#define GPUSIM_NAME(name) #name,
    const int opcode = position_of(text.substr(0, text.find('.')), {GPUSIM_OPCODES(GPUSIM_NAME)});
    if (opcode < 0) tokens_.fail("unknown instruction " + std::string(text));
    in.opcode = static_cast<Opcode>(opcode);
    in.is_strong = in.opcode == Opcode::atom || in.opcode == Opcode::red;
    for (std::size_t dot = text.find('.'); dot != text.npos; dot = text.find('.', dot + 1)) {
      const std::string_view word = text.substr(dot + 1, text.find('.', dot + 1) - dot - 1);
      const int modifier = position_of(word, {GPUSIM_MODIFIERS(GPUSIM_NAME)});
      const int space = position_of(word, {"", "global", "shared", "local", "param", "const"});
      in.is_strong |= position_of(word, {"volatile", "relaxed", "acquire", "release"}) >= 0;
      // Caching and ordering change no value where one warp runs at a time; a list of operands shows its own
      // length.
      const bool idle =
          position_of(word, {"sync", "aligned", "volatile", "relaxed", "acquire", "release", "sc",
                             "gpu",  "sys",     "cta",      "gl",      "nc",      "ca",      "cg",
                             "cs",   "cv",      "wb",       "wt",      "clamp",   "v2",      "v4"}) >= 0 ||
          word == "acq_rel";
      if (modifier >= 0)
        in.modifiers |= Word{1} << modifier;
      else if (space > 0)
        in.space = word == "const" ? Space::global : static_cast<Space>(space);
      else if (type_of(word).bits > 0)
        (in.type.bits == 0 ? in.type : in.source_type) = type_of(word);
      else if (!idle)
        tokens_.fail("unknown instruction " + std::string(text));
    }
#undef GPUSIM_NAME
    in.double_cost = double_cost(in);
  }

  void read_operands(Instruction& in) {
    for (; tokens_.peek() != ";"; tokens_.accept(",")) {
      const bool names_code = in.opcode == Opcode::bra ||
                              (in.opcode == Opcode::brx && !in.operands.empty()) ||
                              (in.opcode == Opcode::call && tokens_.peek() != "(");
      if (names_code) {
        in.name = tokens_.next();
        if (in.opcode == Opcode::call && in.operands.empty())
          in.operands.push_back({.kind = Operand::Kind::list});  // no results
        continue;
      }
      in.operands.push_back(operand());
      if (tokens_.accept("|"))
        in.operands.back() = {.kind = Operand::Kind::list, .list = {in.operands.back(), operand()}};
      if (in.space == Space::param &&
          (!current_.is_kernel || in.operands.back().kind == Operand::Kind::frame)) {
        in.space = Space::local;
        in.is_argument = true;
      }
    }
  }

  Operand operand() {
    if (tokens_.accept("{") || tokens_.accept("(")) {
      Operand result{.kind = Operand::Kind::list};
      for (; !tokens_.accept("}") && !tokens_.accept(")"); tokens_.accept(","))
        result.list.push_back(operand());
      return result;
    }
    const bool bracketed = tokens_.accept("["), negated = tokens_.accept("!");
    Operand result = tokens_.peek() == "-" || std::isdigit(tokens_.peek()[0]) != 0
                         ? Operand{.value = number()}
                         : named(tokens_.next());
    result.negated = negated;
    if (tokens_.accept("+")) result.value += number();
    if (bracketed) tokens_.expect("]");
    return result;
  }

  Operand named(std::string_view name) {
    if (name == "_") return {.kind = Operand::Kind::sink};
    if (name == "WARP_SZ") return {.value = warp_size};
    if (const auto symbol = symbols_.find(name); symbol != symbols_.end()) return symbol->second;
    if (const auto special = std::ranges::find(special_registers, name); special != special_registers.end()) {
      return {.kind = Operand::Kind::special, .index = static_cast<int>(special - special_registers.begin())};
    }
    const auto scope = std::find_if(scopes_.rbegin(), scopes_.rend(), [&](const Scope& s) {
      return s.declared.contains(name) ||
             s.declared.contains(name.substr(0, name.find_last_not_of("0123456789") + 1));
    });
    if (scope == scopes_.rend()) tokens_.fail("unknown name " + std::string(name));
    const auto [entry, is_new] = scope->registers.try_emplace(name, current_.registers);
    current_.registers += is_new ? 1 : 0;
    return {.kind = Operand::Kind::reg, .index = entry->second};
  }

  Tokens tokens_;
  Module& module_;
  Memory& memory_;
  Function current_;
  Word module_shared_bytes_ = 0;
  bool is_external_ = false;  // The next shared variable is the one whose size the launch gives.
  std::vector<Scope> scopes_;
  std::unordered_map<std::string_view, Operand> symbols_;
  std::unordered_map<std::string_view, int> labels_;
  std::unordered_map<std::string_view, std::vector<std::string_view>> tables_;
};

}  // namespace

Module::Module(std::string_view source, Memory& memory) : text(source) {
  Parser(text, *this, memory).parse();
}

Word Module::stack_bytes(const Function& function) const {
  std::set<std::string_view> called;
  for (const Instruction& in : function.code) {
    if (in.opcode == Opcode::call) called.insert(in.name);
  }
  Word deepest = 0;
  for (const std::string_view name : called) {
    if (const auto callee = functions.find(name); callee != functions.end())
      deepest = std::max(deepest, stack_bytes(callee->second));
  }
  return function.frame_bytes + deepest;
}

}  // namespace gpusim
