# A turns into B at the rate 2 per second. The two have the same thermodynamic data, so no heat is released.
phases:
- name: gas
  thermo: ideal-gas
  elements: [Ar]
  species: [A, B]
  kinetics: gas
  state: {T: 300, P: 1 atm, X: {A: 1}}
species:
- name: A
  composition: {Ar: 1}
  thermo: {model: constant-cp, cp0: 20786}
- name: B
  composition: {Ar: 1}
  thermo: {model: constant-cp, cp0: 20786}
reactions:
- equation: A => B
  rate-constant: {A: 2, b: 0, Ea: 0}
