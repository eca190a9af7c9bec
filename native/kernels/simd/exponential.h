// The kernel and its derivative in t, from distances.
#pragma once

#include "interface.h"
#include "vector.h"

namespace magscale {
namespace {

// Chebyshev fits to q(f) = (2^f - 1) / f on [-1/2, 1/2], good to 3e-7 and 2e-17. Fitting q rather
// than 2^f keeps the digits of 1 - exp(-t d) when t d is small.
template <class T>
MAGSCALE_INLINE Vec<T> exp2_quotient(Vec<T> f) {
  const Vec<T> f2 = f * f;
  if constexpr (sizeof(T) == sizeof(float)) {
    return (0.6931471805599453f + 0.2402234903802036f * f) +
           f2 * (0.05550381013796457f + f * (0.009666368515385448f + 0.0013381302537320797f * f));
  } else {
    Vec<T> even = 1.0178062445845774e-07 + f2 * 4.4549605981865186e-10;
    Vec<T> odd = 1.321544258792169e-06 + f2 * 7.072585949269223e-09;
    even = 1.525273382983612e-05 + f2 * even;
    odd = 0.0001540353044173605 + f2 * odd;
    even = 0.0013333558146416936 + f2 * even;
    odd = 0.009618129107606888 + f2 * odd;
    even = 0.0555041086648216 + f2 * even;
    odd = 0.24022650695910097 + f2 * odd;
    return (0.6931471805599453 + f2 * even) + f * odd;
  }
}

// q'(f) on [-1/2, 0], good to 5e-9. Derivatives only steer the search.
template <class T>
MAGSCALE_INLINE Vec<T> exp2_quotient_derivative(Vec<T> f) {
  return T(0.24022650203123222) +
         f * (T(0.11100772403653174) +
              f * (T(0.0288464520619957) +
                   f * (T(0.005288455022680228) + f * T(0.0006646451235286931))));
}

template <class T, Kernel kKernel>
class Exponential {
 public:
  // The similarity's derivative comes out with its sign flipped, which saves an instruction.
  static constexpr double kDerivativeSign = kKernel == Kernel::similarity ? -1 : 1;

  explicit Exponential(double scale) {
    scale = scale > kLeastScale ? scale : kLeastScale;
    rate_ = splat(T(-scale * kLog2e));
    farthest_ = splat(T(kLeastExponent / (-scale * kLog2e)));
    inverse_scale_ = splat(T(1 / scale));
  }

  MAGSCALE_INLINE void evaluate(Vec<T> distance, Vec<T>& value, Vec<T>& derivative) const {
    distance = lesser(distance, farthest_);
    // Adding a large number rounds the exponent to an integer, and leaves that in the low bits.
    const Vec<T> rounded = distance * rate_ + kRounder;
    const Vec<T> whole = rounded - kRounder;
    const Vec<T> f = distance * rate_ - whole;
    const Vec<T> quotient = exp2_quotient<T>(f);
    const Bits<T> exponent = (Bits<T>)rounded << kMantissaBits;
    if constexpr (kKernel == Kernel::similarity) {
      value = (Vec<T>)((Bits<T>)(f * quotient + T(1)) + exponent);
      derivative = distance * value;
    } else {
      const Vec<T> power = (Vec<T>)((Bits<T>)splat(T(1)) + exponent);
      const Vec<T> loss = (T(1) - power) - power * (f * quotient);
      value = loss * inverse_scale_;
      const Vec<T> far_derivative = (distance * (T(1) - loss) - value) * inverse_scale_;
      const Vec<T> near_derivative =
          distance * distance * T(-kLog2e * kLog2e) * exp2_quotient_derivative<T>(f);
      derivative = whole == 0 ? near_derivative : far_derivative;
    }
  }

 private:
  static constexpr bool kSingle = sizeof(T) == sizeof(float);
  static constexpr double kLog2e = 1.4426950408889634;
  static constexpr int kMantissaBits = kSingle ? 23 : 52;
  static constexpr T kRounder = kSingle ? 0x1.8p23 : 0x1.8p52;
  // Values stop falling here, well short of the slow subnormal numbers.
  static constexpr double kLeastExponent = kSingle ? -64 : -900;
  // Stands in for t = 0, from which it differs by less than rounding.
  static constexpr double kLeastScale = kSingle ? 1e-15 : 1e-100;

  Vec<T> rate_, farthest_, inverse_scale_;
};

}  // namespace
}  // namespace magscale
