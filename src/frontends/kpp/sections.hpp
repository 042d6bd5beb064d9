// Cuts the files of a KPP model into the items of their sections.
#pragma once

#include <vector>

#include "frontends/model_files.hpp"

namespace stiffsweep::kpp {

/// An item is the text before one semicolon, without its comments, or else a whole block of inlined code.
struct Item {
  /// This is the section in lower case, such as "defvar". For inlined code it is the type, such as
  /// "f90_init".
  std::string section;
  std::string text;
  std::string place;  ///< The place has the form "file:line".

  [[noreturn]] void fail(const std::string& message) const;
};

struct Sections {
  std::vector<Item> items, code;
  /// Only the blocks of code whose type has this prefix, such as f90, are used. If it is empty, all blocks
  /// are.
  std::string language;
};

/// Reads the sections of the main file, and of the files that #INCLUDE and #MODEL name.
Sections read_sections(ModelFiles& files);

}  // namespace stiffsweep::kpp
