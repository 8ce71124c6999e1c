#!/bin/sh
# A round steel cantilever with 1 kN at its tip. Lengths are in mm.
awk '
  $1 == "diameter" { d = $2 / 1000 }
  $1 == "length"   { l = $2 / 1000 }
  END {
    pi = 3.141592653589793; density = 7800; modulus = 207e9; load = 1000
    printf "weight_kg     %.10g\n", density * pi * d^2 * l / 4
    printf "deflection_mm %.10g\n", 64 * load * l^3 / (3 * modulus * pi * d^4) * 1000
    printf "stress_MPa    %.10g\n", 32 * load * l / (pi * d^3) / 1e6
  }' beam.txt > results.txt
