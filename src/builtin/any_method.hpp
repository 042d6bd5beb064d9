// Defines a method that is chosen at run time, so that the builtin driver is compiled only once for all
// families of methods.
#pragma once

#include "builtin/run_time_problem.hpp"
#include "kernels/methods/dirk.hpp"
#include "kernels/methods/explicit_rk.hpp"
#include "kernels/methods/fully_implicit.hpp"
#include "kernels/methods/linearized.hpp"
#include "kernels/methods/multistep.hpp"
#include "kernels/methods/radau.hpp"
#include "kernels/methods/rosenbrock.hpp"
#include "kernels/methods/split.hpp"

namespace stiffsweep::kernel {

/// Makes an object that starts from zeros, and lasts as long as the current frame. The object is never
/// destroyed, since all its memory lies in the frame's pool.
template <class T>
T* make_in_frame() {
  return new (current_frame->pool.take(sizeof(T))) T();
}

/// This class forwards each call to the method of the job's family. kernels/driver/integrator.hpp lists the
/// members that a method has.
template <class P>
class AnyMethod {
 public:
  SS_TYPES_OF(P);
  static constexpr bool remembers = true;

  void take_step(InPlaceEngine<P>& engine) { method_->take_step(engine); }
  void interpolate(const Context<P>& context, const Mask& lanes, const Real& theta, Vector& y,
                   Reader reader) {
    method_->interpolate(context, lanes, theta, y, reader);
  }
  /// This overload takes a theta that all lanes share, so that the interpolant's weights are computed only
  /// once.
  void interpolate(const Context<P>& context, const Mask& lanes, Scalar theta, Vector& y,
                   Reader reader) requires(!std::is_same_v<Real, Scalar>) {
    method_->interpolate_all(context, lanes, theta, y, reader);
  }
  void interpolate_slope(const Context<P>& context, Scalar theta, Vector& slope) {
    method_->interpolate_slope(context, theta, slope);
  }
  void accept(const Context<P>& context, const Mask& lanes) { method_->accept(context, lanes); }

 private:
  struct Interface {
    virtual void take_step(InPlaceEngine<P>& engine) = 0;
    virtual void interpolate(const Context<P>& context, const Mask& lanes, const Real& theta, Vector& y,
                             Reader reader) = 0;
    virtual void interpolate_all(const Context<P>& context, const Mask& lanes, Scalar theta, Vector& y,
                                 Reader reader) = 0;
    virtual void interpolate_slope(const Context<P>& context, Scalar theta, Vector& slope) = 0;
    virtual void accept(const Context<P>& context, const Mask& lanes) = 0;
  };

  template <class Method>
  struct Holder final : Interface {
    Method method;

    SS_OUTLINE void take_step(InPlaceEngine<P>& engine) override { method.take_step(engine); }
    SS_OUTLINE void interpolate(const Context<P>& context, const Mask& lanes, const Real& theta, Vector& y,
                                Reader reader) override {
      method.interpolate(context, lanes, theta, y, reader);
    }
    SS_OUTLINE void interpolate_all(const Context<P>& context, const Mask& lanes, Scalar theta, Vector& y,
                                    Reader reader) override {
      method.interpolate(context, lanes, theta, y, reader);
    }
    SS_OUTLINE void interpolate_slope(const Context<P>& context, Scalar theta, Vector& slope) override {
      method.interpolate_slope(context, theta, slope);
    }
    SS_OUTLINE void accept(const Context<P>& context, const Mask& lanes) override {
      method.accept(context, lanes);
    }
  };

  static Interface* make(Family family) {
    switch (family) {
      case Family::dirk: return make_in_frame<Holder<Dirk<P>>>();
      case Family::rosenbrock: return make_in_frame<Holder<Rosenbrock<P>>>();
      case Family::radau: return make_in_frame<Holder<Radau<P>>>();
      case Family::linearized: return make_in_frame<Holder<Linearized<P>>>();
      case Family::fully_implicit: return make_in_frame<Holder<FullyImplicit<P>>>();
      case Family::explicit_rk: return make_in_frame<Holder<ExplicitRk<P>>>();
      case Family::multistep: return make_in_frame<Holder<Multistep<P>>>();
      case Family::lawson:
      case Family::lie:
      case Family::strang: break;
    }
    return make_in_frame<Holder<Split<P>>>();
  }

  Interface* method_ = make(description().family);
};

}  // namespace stiffsweep::kernel
