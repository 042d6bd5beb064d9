! Passes sections of Fortran's own arrays, from the threads of an OpenMP program. It stops at what is wrong.
program sections
  use, intrinsic :: iso_fortran_env, only: dp => real64, int64
  use stiffsweep
  implicit none
  character(*), parameter :: decay = "par k=1" // new_line("a") // "a' = -k*a" // new_line("a") // "b' = k*a"
  type(stiffsweep_stepper) :: stepper
  real(dp) :: field(5, 12, 4), k(1, 6), dt(6), source(2, 6)
  integer(stiffsweep_status_kind) :: status(6)
  integer(int64) :: counters(stiffsweep_counters, 6)
  integer :: code, layer, i

  field = 1
  k(1, :) = [(i, i = 1, 6)]
  dt = k(1, :) / 10
  source = 0
  source(2, :) = 3
  !$omp parallel do private(stepper, code, status, counters)
  do layer = 1, 4
    stepper = stiffsweep_stepper()
    call stepper%create(decay, code, inputs="k", options="--rtol 1e-8 --method rodas5p --stats")
    if (code /= stiffsweep_success .or. stepper%state_count() /= 2) error stop "no stepper"
    call stepper%advance(field(2:4:2, 12:1:-2, layer), 0.0_dp, dt, status, code, x=k, source=source, &
                         counters=counters, cells_last=.true.)
    if (code /= stiffsweep_success .or. any(status /= stiffsweep_ok) .or. any(counters(1, :) < 1)) error stop "failed"
    call stepper%destroy()
  end do
  do layer = 1, 4
    if (any(abs(field(2, 12:1:-2, layer) - exp(-k(1, :) * dt)) > 1e-6_dp)) error stop "a is wrong"
    if (any(abs(field(4, 12:1:-2, layer) - (2 - exp(-k(1, :) * dt) + 3 * dt)) > 1e-6_dp)) error stop "b is wrong"
  end do
  if (count(abs(field - 1) > 0) /= 2 * 6 * 4) error stop "values outside the section have changed"

  call stepper%create(decay, code)
  if (stepper%state_name(2) /= "b" .or. stepper%state_name(3) /= "") error stop "wrong names"
  call stepper%advance(field(:, 1:2, 1), 0.0_dp, 1.0_dp, status, code)
  if (code /= stiffsweep_bad_input .or. index(stiffsweep_message(), "status needs room for 5") == 0) error stop "no refusal"
  call stepper%destroy()
end program
