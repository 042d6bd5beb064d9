// Checks at compile time that a public struct still begins with the members that a release gave it.
#pragma once

#include <concepts>
#include <stiffsweep/stiffsweep.hpp>

namespace stiffsweep {

/// Accepts only a pointer to a member of this very type.
template <class Type, class Owner>
constexpr auto member(Type Owner::*pointer) {
  return pointer;
}

/// Converts to one type and to no other.
template <class Type>
struct Exactly {
  template <std::same_as<Type> Target>
  operator Target() const;
};

/// An object that is never defined, since only the addresses of its members are compared.
template <class Owner>
extern const Owner specimen;

/// Designated initializers need the members in this order. Positional ones also need that no other member
/// comes before or between them.
template <class Owner, class... Types>
constexpr bool begins_with(Types Owner::*... members) {
  const std::array<const void*, sizeof...(members)> addresses = {&(specimen<Owner>.*members)...};
  for (std::size_t i = 1; i < addresses.size(); ++i) {
    if (addresses[i - 1] >= addresses[i]) return false;
  }
  return std::is_aggregate_v<Owner> && requires { Owner{Exactly<Types>{}...}; };
}

}  // namespace stiffsweep
