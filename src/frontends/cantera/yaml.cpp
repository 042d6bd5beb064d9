// Builds the tree of a YAML document from yaml-cpp's events. The library's own tree would take longer to
// build and to search, and could not bound what aliases expand to.
#include "frontends/cantera/yaml.hpp"

#include <fmt/format.h>
#include <yaml-cpp/eventhandler.h>
#include <yaml-cpp/exceptions.h>
#include <yaml-cpp/parser.h>

#include <map>
#include <set>
#include <sstream>

#include "model/limits.hpp"
#include "stiffsweep/error.hpp"
#include "support/text.hpp"

namespace stiffsweep::cantera {
namespace {

class TreeBuilder : public YAML::EventHandler {
 public:
  TreeBuilder(std::deque<YamlNode>& nodes, const std::string& file) : nodes_(nodes), file_(file) {}

  void OnDocumentStart(const YAML::Mark& /*mark*/) override {}
  void OnDocumentEnd() override {}
  void OnNull(const YAML::Mark& mark, YAML::anchor_t anchor) override { OnScalar(mark, "", anchor, ""); }

  void OnScalar(const YAML::Mark& mark, const std::string& /*tag*/, YAML::anchor_t anchor,
                const std::string& text) override {
    open(YamlNode::Kind::scalar, mark, anchor);
    nodes_.back().text = text;
    nodes_.back().expanded_bytes += text.size();
    close();
  }

  void OnAlias(const YAML::Mark& mark, YAML::anchor_t anchor) override {
    if (!finished_.contains(anchor)) fail(mark.line + 1, "an alias stands inside what it refers to");
    attach(*finished_[anchor], mark.line + 1);
  }

  void OnSequenceStart(const YAML::Mark& mark, const std::string& /*tag*/, YAML::anchor_t anchor,
                       YAML::EmitterStyle::value /*style*/) override {
    open(YamlNode::Kind::list, mark, anchor);
  }
  void OnSequenceEnd() override { close(); }

  void OnMapStart(const YAML::Mark& mark, const std::string& /*tag*/, YAML::anchor_t anchor,
                  YAML::EmitterStyle::value /*style*/) override {
    open(YamlNode::Kind::map, mark, anchor);
  }

  void OnMapEnd() override {
    const std::vector<const YamlNode*>& children = open_.back().node->children;
    std::set<std::string_view> keys;
    for (std::size_t i = 0; i < children.size(); i += 2) {
      const YamlNode& key = *children[i];
      if (key.text == "<<") fail(key.line, "YAML's merge key << is not supported; write the fields out");
      if (!keys.insert(key.text).second) fail(key.line, "the key " + quote(key.text) + " appears twice");
    }
    close();
  }

  [[noreturn]] void fail(int line, const std::string& message) const {
    throw ModelError(fmt::format("{}:{}: {}", file_, line, message));
  }

 private:
  struct OpenNode {
    YamlNode* node;
    YAML::anchor_t anchor;
  };

  void open(YamlNode::Kind kind, const YAML::Mark& mark, YAML::anchor_t anchor) {
    constexpr std::size_t deepest = 64;
    if (open_.size() > deepest)
      fail(mark.line + 1, fmt::format("the YAML is nested more than {} deep", deepest));
    open_.push_back({&nodes_.emplace_back(YamlNode{.kind = kind, .line = mark.line + 1}), anchor});
  }

  void close() {
    const auto [node, anchor] = open_.back();
    open_.pop_back();
    if (anchor != YAML::NullAnchor) finished_[anchor] = node;
    attach(*node, node->line);
  }

  void attach(const YamlNode& child, int line) {
    if (open_.empty()) return;
    YamlNode& parent = *open_.back().node;
    parent.children.push_back(&child);
    if ((parent.expanded_bytes += child.expanded_bytes) > limits::model_bytes)
      fail(line, fmt::format("aliases expand the file to more than {} MiB", limits::model_bytes >> 20));
  }

  std::deque<YamlNode>& nodes_;
  const std::string& file_;
  std::vector<OpenNode> open_;
  std::map<YAML::anchor_t, const YamlNode*> finished_;
};

}  // namespace

YamlDocument::YamlDocument(const std::string& text, const std::string& file) {
  TreeBuilder builder(nodes_, file);
  try {
    std::istringstream input(text);
    YAML::Parser(input).HandleNextDocument(builder);
  } catch (const YAML::Exception& error) {
    builder.fail(std::max(error.mark.line, 0) + 1, "this is not valid YAML: " + error.msg);
  }
  if (nodes_.empty()) nodes_.emplace_back();
}

}  // namespace stiffsweep::cantera
