# Hydrogen in air, by a short mechanism of twelve reactions, in Cantera's format.
#
# The rate coefficients are those of the skeletal mechanism of P. Boivin, C. Jiménez, A. L. Sánchez and
# F. A. Williams, Proceedings of the Combustion Institute 33, 2011, which is drawn from the San Diego mechanism.
# The reverse rates follow from equilibrium. The NASA polynomials are those of GRI-Mech 3.0.
units: {length: cm, quantity: mol, activation-energy: kJ/mol}

phases:
- name: hydrogen-air
  thermo: ideal-gas
  kinetics: gas
  state: {T: 1200 K, P: 1 atm, X: {H2: 2, O2: 1, N2: 3.76}}

species:
- name: H2
  composition: {H: 2}
  thermo:
    model: NASA7
    temperature-ranges: [200, 1000, 3500]
    data:
    - [2.34433112, 0.00798052075, -1.9478151e-05, 2.01572094e-08, -7.37611761e-12, -917.935173, 0.683010238]
    - [3.3372792, -4.94024731e-05, 4.99456778e-07, -1.79566394e-10, 2.00255376e-14, -950.158922, -3.20502331]
- name: O2
  composition: {O: 2}
  thermo:
    model: NASA7
    temperature-ranges: [200, 1000, 3500]
    data:
    - [3.78245636, -0.00299673416, 9.84730201e-06, -9.68129509e-09, 3.24372837e-12, -1063.94356, 3.65767573]
    - [3.28253784, 0.00148308754, -7.57966669e-07, 2.09470555e-10, -2.16717794e-14, -1088.45772, 5.45323129]
- name: H2O
  composition: {H: 2, O: 1}
  thermo:
    model: NASA7
    temperature-ranges: [200, 1000, 3500]
    data:
    - [4.19864056, -0.0020364341, 6.52040211e-06, -5.48797062e-09, 1.77197817e-12, -30293.7267, -0.849032208]
    - [3.03399249, 0.00217691804, -1.64072518e-07, -9.7041987e-11, 1.68200992e-14, -30004.2971, 4.9667701]
- name: H
  composition: {H: 1}
  thermo:
    model: NASA7
    temperature-ranges: [200, 1000, 3500]
    data:
    - [2.5, 7.05332819e-13, -1.99591964e-15, 2.30081632e-18, -9.27732332e-22, 25473.6599, -0.446682853]
    - [2.50000001, -2.30842973e-11, 1.61561948e-14, -4.73515235e-18, 4.98197357e-22, 25473.6599, -0.446682914]
- name: O
  composition: {O: 1}
  thermo:
    model: NASA7
    temperature-ranges: [200, 1000, 3500]
    data:
    - [3.1682671, -0.00327931884, 6.64306396e-06, -6.12806624e-09, 2.11265971e-12, 29122.2592, 2.05193346]
    - [2.56942078, -8.59741137e-05, 4.19484589e-08, -1.00177799e-11, 1.22833691e-15, 29217.5791, 4.78433864]
- name: OH
  composition: {H: 1, O: 1}
  thermo:
    model: NASA7
    temperature-ranges: [200, 1000, 3500]
    data:
    - [3.99201543, -0.00240131752, 4.61793841e-06, -3.88113333e-09, 1.3641147e-12, 3615.08056, -0.103925458]
    - [3.09288767, 0.000548429716, 1.26505228e-07, -8.79461556e-11, 1.17412376e-14, 3858.657, 4.4766961]
- name: HO2
  composition: {H: 1, O: 2}
  thermo:
    model: NASA7
    temperature-ranges: [200, 1000, 3500]
    data:
    - [4.30179801, -0.00474912051, 2.11582891e-05, -2.42763894e-08, 9.29225124e-12, 294.80804, 3.71666245]
    - [4.0172109, 0.00223982013, -6.3365815e-07, 1.1424637e-10, -1.07908535e-14, 111.856713, 3.78510215]
- name: H2O2
  composition: {H: 2, O: 2}
  thermo:
    model: NASA7
    temperature-ranges: [200, 1000, 3500]
    data:
    - [4.27611269, -0.000542822417, 1.67335701e-05, -2.15770813e-08, 8.62454363e-12, -17702.5821, 3.43505074]
    - [4.16500285, 0.00490831694, -1.90139225e-06, 3.71185986e-10, -2.87908305e-14, -17861.7877, 2.91615662]
- name: N2
  composition: {N: 2}
  thermo:
    model: NASA7
    temperature-ranges: [300, 1000, 5000]
    data:
    - [3.298677, 0.0014082404, -3.963222e-06, 5.641515e-09, -2.444854e-12, -1020.8999, 3.950372]
    - [2.92664, 0.0014879768, -5.68476e-07, 1.0097038e-10, -6.753351e-15, -922.7977, 5.980528]

reactions:
# These three branch the chain.
- {equation: H + O2 <=> OH + O, rate-constant: {A: 3.52e16, b: -0.7, Ea: 71.42}}
- {equation: H2 + O <=> OH + H, rate-constant: {A: 5.06e4, b: 2.67, Ea: 26.32}}
- {equation: H2 + OH <=> H2O + H, rate-constant: {A: 1.17e9, b: 1.3, Ea: 15.21}}
# This one competes with the first for H, and wins at a high pressure or a low temperature.
- equation: H + O2 (+M) => HO2 (+M)
  type: falloff
  low-P-rate-constant: {A: 5.75e19, b: -1.4, Ea: 0}
  high-P-rate-constant: {A: 4.65e12, b: 0.44, Ea: 0}
  Troe: {A: 0.5, T3: 1e-30, T1: 1e30}
  efficiencies: {H2: 2.5, H2O: 16}
- {equation: HO2 + H => 2 OH, rate-constant: {A: 7.08e13, b: 0, Ea: 1.23}}
# Backward, this one makes the first radicals.
- {equation: HO2 + H <=> H2 + O2, rate-constant: {A: 1.66e13, b: 0, Ea: 3.44}}
- {equation: HO2 + OH => H2O + O2, rate-constant: {A: 2.89e13, b: 0, Ea: -2.08}}
- equation: H + OH + M <=> H2O + M
  type: three-body
  rate-constant: {A: 4e22, b: -2, Ea: 0}
  efficiencies: {H2: 2.5, H2O: 12}
- equation: 2 H + M <=> H2 + M
  type: three-body
  rate-constant: {A: 1.3e18, b: -1, Ea: 0}
  efficiencies: {H2: 2.5, H2O: 12}
# The peroxide gives a slow way to ignition where the chain cannot branch.
- {equation: 2 HO2 => H2O2 + O2, rate-constant: {A: 3.02e12, b: 0, Ea: 5.8}}
- {equation: HO2 + H2 => H2O2 + H, rate-constant: {A: 1.62e11, b: 0.61, Ea: 100.14}}
- equation: H2O2 (+M) => 2 OH (+M)
  type: falloff
  low-P-rate-constant: {A: 8.15e23, b: -1.9, Ea: 207.62}
  high-P-rate-constant: {A: 2.62e19, b: -1.39, Ea: 214.74}
  Troe: {A: 0.735, T3: 94, T1: 1756, T2: 5182}
  efficiencies: {H2: 2.5, H2O: 6}
