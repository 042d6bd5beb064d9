// Random formulas in x, y, p and t, with every function of the format.
#pragma once

#include <random>
#include <string>
#include <vector>

namespace stiffsweep::test {

/// In each of the forms, each @ is an operand.
inline std::string compose_formula(std::mt19937& random, int depth, const std::vector<std::string>& forms) {
  static const std::vector<std::string> leaves = {"x", "y", "x", "y", "p", "t", "0.37", "(-1.3)"};
  if (depth == 0) return leaves[random() % leaves.size()];
  std::string text;
  for (const char c : forms[random() % forms.size()])
    text += c == '@' ? compose_formula(random, static_cast<int>(random() % depth), forms) : std::string(1, c);
  return text;
}

/// It is finite for arguments in [-2, 2].
inline std::string random_formula(std::mt19937& random, int depth) {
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
  return compose_formula(random, depth, forms);
}

/// It keeps to no domain, and has poles and overflows.
inline std::string reckless_formula(std::mt19937& random, int depth) {
  static const std::vector<std::string> forms = {"(@+@)",           "(@-@)",
                                                 "(@*@)",           "(@/@)",
                                                 "(1/@)",           "(1/(1+@/@))",
                                                 "(@^@)",           "(@^0.3)",
                                                 "(@^3)",           "(@^-2)",
                                                 "exp(@)",          "exp(@*ln(@))",
                                                 "ln(@)",           "ln(1+exp(@))",
                                                 "log10(@)",        "sqrt(@)",
                                                 "sin(@)",          "tan(@)",
                                                 "asin(@)",         "acos(@)",
                                                 "atan(@)",         "atan2(@,@)",
                                                 "sinh(@)",         "cosh(@)",
                                                 "tanh(@)",         "erf(@)",
                                                 "erfc(@)",         "lgamma(@)",
                                                 "besselj(1,@)",    "bessely(0,@)",
                                                 "abs(@)",          "min(@,@)",
                                                 "max(@,@)",        "if(x<y)then(@)else(@)",
                                                 "(x/(exp(x)-1)*@)"};
  return compose_formula(random, depth, forms);
}

}  // namespace stiffsweep::test
