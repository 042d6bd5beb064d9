// libFuzzer's mutations for XML. Changed bytes rarely get past a parser, so these change the tree.
#include <libxml/parser.h>
#include <libxml/tree.h>

#include <algorithm>
#include <memory>
#include <random>
#include <string_view>
#include <vector>

// NOLINTNEXTLINE(readability-identifier-naming)
extern "C" std::size_t LLVMFuzzerMutate(char* bytes, std::size_t size, std::size_t capacity);

namespace {

using Random = std::minstd_rand;

// clang-format off
constexpr const char* odd_values[] = {"", "0", "-1", "0.5", "1e-320", "1e308", "INF", "NaN", "true", "false", "time"};
constexpr const char* element_names[] = {
    "apply", "ci", "cn", "csymbol", "lambda", "bvar", "piecewise", "piece", "otherwise", "degree", "logbase",
    "semantics", "plus", "minus", "times", "divide", "power", "root", "log", "exp", "floor", "factorial", "rem",
    "max", "eq", "lt", "geq", "and", "xor", "not", "true", "infinity", "assignmentRule", "rateRule",
    "algebraicRule", "trigger", "delay", "priority", "listOfReactants", "listOfProducts", "listOfModifiers"};
// clang-format on

const xmlChar* as_xml(const char* text) { return reinterpret_cast<const xmlChar*>(text); }

template <class List>
auto pick(const List& list, Random& random) {
  return list[random() % std::size(list)];
}

/// A document, and lists of its parts.
class Tree {
 public:
  explicit Tree(std::string_view text)
      : document_(
            xmlReadMemory(text.data(), static_cast<int>(text.size()), nullptr, "UTF-8",
                          XML_PARSE_NONET | XML_PARSE_NOERROR | XML_PARSE_NOWARNING | XML_PARSE_NOBLANKS),
            xmlFreeDoc) {
    if (document_) list(xmlDocGetRootElement(document_.get()));
  }

  bool can_change() const { return elements_.size() > 1 && !attributes_.empty() && !words_.empty(); }

  /// Each of these leaves the lists outdated.
  void mutate(Random& random) {
    xmlNode* const element = below_root(random);
    switch (random() % 8) {
      case 0: return remove(element);
      case 1: xmlRemoveProp(pick(attributes_, random)); return;
      case 2: xmlNodeSetName(element, as_xml(pick(element_names, random))); return;
      case 3: xmlNodeSetContent(pick(words_, random), as_xml(pick(odd_values, random))); return;
      case 4:
      case 5: return copy_word(random);
      default: return graft(*this, random);
    }
  }

  /// Puts a copy of one of the donor's elements beside one of these, or in its place. It seeks one that has a
  /// parent of the same name.
  void graft(const Tree& donor, Random& random) {
    constexpr int most_tries = 20;
    xmlNode* const source = donor.below_root(random);
    xmlNode* target = below_root(random);
    for (int i = 0; i < most_tries && xmlStrEqual(target->parent->name, source->parent->name) == 0; ++i)
      target = below_root(random);
    xmlAddNextSibling(target, xmlDocCopyNode(source, document_.get(), /*extended=*/1));
    if (random() % 2 == 0) remove(target);
  }

  /// Returns the length, or 0 if it does not fit.
  std::size_t write(char* bytes, std::size_t capacity) const {
    xmlChar* text = nullptr;
    int length = 0;
    xmlDocDumpMemory(document_.get(), &text, &length);
    const std::size_t written = static_cast<std::size_t>(length) <= capacity ? length : 0;
    std::copy_n(text, written, bytes);
    xmlFree(text);
    return written;
  }

 private:
  void list(xmlNode* node) {
    for (; node; node = node->next) {
      if (node->type == XML_TEXT_NODE) words_.push_back(node);
      if (node->type != XML_ELEMENT_NODE) continue;
      elements_.push_back(node);
      for (xmlAttr* attribute = node->properties; attribute; attribute = attribute->next) {
        attributes_.push_back(attribute);
        list(attribute->children);
      }
      list(node->children);
    }
  }

  xmlNode* below_root(Random& random) const { return elements_[1 + random() % (elements_.size() - 1)]; }

  static void remove(xmlNode* element) {
    xmlUnlinkNode(element);
    xmlFreeNode(element);
  }

  /// Mostly, that makes one id stand for another.
  void copy_word(Random& random) {
    xmlNode *const source = pick(words_, random), *const target = pick(words_, random);
    if (source != target) xmlNodeSetContent(target, source->content);
  }

  std::unique_ptr<xmlDoc, void (*)(xmlDoc*)> document_;
  std::vector<xmlNode*> elements_;  // the root first
  std::vector<xmlAttr*> attributes_;
  std::vector<xmlNode*> words_;  // the texts of elements and attributes
};

}  // namespace

// NOLINTNEXTLINE(readability-identifier-naming)
extern "C" std::size_t LLVMFuzzerCustomMutator(char* bytes, std::size_t size, std::size_t capacity,
                                               unsigned seed) {
  Random random(seed);
  Tree tree({bytes, size});
  if (!tree.can_change() || random() % 8 == 0) return LLVMFuzzerMutate(bytes, size, capacity);
  tree.mutate(random);
  return tree.write(bytes, capacity);
}

// NOLINTNEXTLINE(readability-identifier-naming)
extern "C" std::size_t LLVMFuzzerCustomCrossOver(const char* first, std::size_t first_size,
                                                 const char* second, std::size_t second_size, char* bytes,
                                                 std::size_t capacity, unsigned seed) {
  Random random(seed);
  Tree tree({first, first_size});
  const Tree donor({second, second_size});
  if (!tree.can_change() || !donor.can_change()) return 0;
  tree.graft(donor, random);
  return tree.write(bytes, capacity);
}
