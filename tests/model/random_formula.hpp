// Random formulas in x, y, p and t, with every function of the format.
// They are finite for arguments in [-2, 2].
#pragma once

#include <random>
#include <string>
#include <vector>

namespace stiffsweep::test {

inline std::string random_formula(std::mt19937& random, int depth) {
  static const std::vector<std::string> leaves = {"x", "y", "x", "y", "p", "t", "0.37", "(-1.3)"};
  // Each @ is an operand.
  static const std::vector<std::string> forms = {"(@+@)",
                                                 "(@-@)",
                                                 "(@*@)",
                                                 "(@*@-@)",
                                                 "(@/(1+@^2))",
                                                 "(-@)",
                                                 "sin(@)",
                                                 "cos(@)",
                                                 "tan(sin(@))",
                                                 "exp(cos(@))",
                                                 "ln(2+sin(@))",
                                                 "log10(2+cos(@))",
                                                 "sqrt(1+@^2)",
                                                 "asin(sin(@)/2)",
                                                 "acos(cos(@)/2)",
                                                 "atan(@)",
                                                 "sinh(sin(@))",
                                                 "cosh(cos(@))",
                                                 "tanh(@)",
                                                 "erf(@)",
                                                 "erfc(@)",
                                                 "lgamma(sin(@)/3-0.5)",
                                                 "abs(@)",
                                                 "min(@,@)",
                                                 "max(@,@)",
                                                 "atan2(@,2+sin(@))",
                                                 "((2+sin(@))^cos(@))",
                                                 "((2+sin(@))^-3)",
                                                 "besselj(1,@)",
                                                 "bessely(0,2+sin(@))",
                                                 "if(x<y)then(@)else(@)",
                                                 "(heav(p)*@)",
                                                 "(sign(y)+flr(3*x)+@)",
                                                 "(mod(3*x,p)+@)",
                                                 "((x>p&y>p|not(p>0))+@)"};
  if (depth == 0) return leaves[random() % leaves.size()];
  std::string text;
  for (const char c : forms[random() % forms.size()])
    text += c == '@' ? random_formula(random, static_cast<int>(random() % depth)) : std::string(1, c);
  return text;
}

}  // namespace stiffsweep::test
