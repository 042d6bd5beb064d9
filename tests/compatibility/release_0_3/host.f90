! A user's program in Fortran, written against release 0.3. It steps two cells of y' = source - k y.
program host
  use, intrinsic :: iso_fortran_env, only: dp => real64
  use stiffsweep
  implicit none
  type(stiffsweep_stepper) :: stepper
  real(dp) :: y(1, 2), k(1, 2), h(2)
  integer(stiffsweep_status_kind) :: status(2)
  integer :: code

  call stepper%create("decay.ode", code, inputs="k", options="--method rodas4 --rtol 1e-8")
  if (code < 0) error stop 1
  y = 1
  k(1, :) = [1, 2]
  h = 0
  call stepper%advance(y, 0.0_dp, 1.0_dp, status, code, x=k, h=h, cells_last=.true.)
  call stepper%destroy()
  if (code /= 0 .or. stiffsweep_status_name(maxval(status)) /= "ok") error stop 2
  if (any(abs(y - exp(-k)) > 1e-5_dp)) error stop 3
  print "(a)", "all well"
end program
