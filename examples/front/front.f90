! A reaction-diffusion front by Strang splitting. It prints its speed, and the order of the splitting.
! Usage: front nagumo.ode
program front
  use, intrinsic :: iso_fortran_env, only: dp => real64, error_unit
  use stiffsweep
  implicit none
  integer, parameter :: cells = 800
  real(dp), parameter :: width = 0.01_dp, diffusivity = 0.1_dp, rate = 20, threshold = 0.25_dp, duration = 2
  type(stiffsweep_stepper) :: stepper
  character(4096) :: model
  real(dp) :: coarse, middle, fine
  integer :: code

  model = "nagumo.ode"
  if (command_argument_count() > 0) call get_command_argument(1, model)
  call stepper%create(model, code, inputs="k", options="--method rodas4 --rtol 1e-9 --set a=0.25")
  if (code < 0) call give_up(stiffsweep_message())
  coarse = speed_with(50)
  middle = speed_with(100)
  fine = speed_with(200)
  call stepper%destroy()
  print "(a, f8.5)", "speed", fine
  print "(a, f8.5)", "closed form", sqrt(2 * diffusivity * rate) * (0.5_dp - threshold)
  print "(a, f5.2)", "order", log((coarse - middle) / (middle - fine)) / log(2.0_dp)

contains

  !> Returns the speed of the front, which is the rate at which the area under u grows.
  real(dp) function speed_with(steps)
    integer, intent(in) :: steps
    real(dp) :: u(cells, 1), k(cells, 1), h(cells), dt, area
    integer(stiffsweep_status_kind) :: status(cells)
    integer :: i, step

    u(:, 1) = [(1 / (1 + exp(((i - 0.5_dp) * width - 3) * sqrt(rate / (2 * diffusivity)))), i = 1, cells)]
    k = rate
    h = 0
    area = sum(u) * width
    dt = duration / steps
    do step = 0, steps - 1
      call diffuse(u(:, 1), dt / 2)
      call stepper%advance(u, step * dt, dt, status, code, x=k, h=h)
      if (code < 0) call give_up(stiffsweep_message())
      if (code == stiffsweep_cells_failed) call give_up("a cell ended as " // stiffsweep_status_name(maxval(status)))
      call diffuse(u(:, 1), dt / 2)
    end do
    speed_with = (sum(u) * width - area) / duration
  end function

  !> Diffuses u for the time dt by Crank and Nicolson's method, between insulating walls.
  subroutine diffuse(u, dt)
    real(dp), intent(inout) :: u(cells)
    real(dp), intent(in) :: dt
    real(dp) :: r, pivots(cells)
    integer :: i

    r = diffusivity * dt / (2 * width**2)
    u = u + r * ([u(1), u(:cells - 1)] - 2 * u + [u(2:), u(cells)])
    pivots = 1 + 2 * r
    pivots([1, cells]) = 1 + r
    do i = 2, cells
      pivots(i) = pivots(i) - r**2 / pivots(i - 1)
      u(i) = u(i) + r * u(i - 1) / pivots(i - 1)
    end do
    u(cells) = u(cells) / pivots(cells)
    do i = cells - 1, 1, -1
      u(i) = (u(i) + r * u(i + 1)) / pivots(i)
    end do
  end subroutine

  subroutine give_up(reason)
    character(*), intent(in) :: reason

    write (error_unit, "(a)") reason
    error stop 1
  end subroutine

end program
