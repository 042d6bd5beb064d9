! This module offers the Stepper in Fortran 2008, as a layer on stiffsweep.h. Compile this file with your program, since
! a module that one compiler has compiled cannot be used by another. docs/stepping.md has an example.
module stiffsweep
  use, intrinsic :: iso_c_binding
  implicit none
  private
  public :: stiffsweep_stepper, stiffsweep_message, stiffsweep_status_name

  !> The integer kind of the array of statuses.
  integer, parameter, public :: stiffsweep_status_kind = c_int8_t
  !> The values of the argument `code`. Only a negative value is an error, and stiffsweep_message() gives its reason.
  integer, parameter, public :: stiffsweep_success = 0, stiffsweep_cells_failed = 1, stiffsweep_bad_input = -1, &
                                stiffsweep_backend_error = -2, stiffsweep_other_error = -3
  !> The ways in which a cell can end. A cell has failed unless its status is stiffsweep_ok or stiffsweep_stopped.
  integer(c_int8_t), parameter, public :: stiffsweep_ok = 0, stiffsweep_stopped = 1, stiffsweep_max_steps = 2, &
                                          stiffsweep_step_too_small = 3, stiffsweep_newton_failed = 4, &
                                          stiffsweep_not_finite = 5, stiffsweep_too_many_events = 6, &
                                          stiffsweep_doubtful = 7
  !> The number of counters of a cell. stiffsweep.h lists them in their order.
  integer, parameter, public :: stiffsweep_counters = 7

  !> A model that is prepared for stepping. Copies of it share one handle, so destroy only one of them.
  type :: stiffsweep_stepper
    type(c_ptr) :: handle = c_null_ptr
  contains
    procedure :: create, destroy, state_count, state_name
    procedure, private :: advance_by_one_length, advance_by_own_lengths
    generic :: advance => advance_by_one_length, advance_by_own_lengths
  end type

  type, bind(c) :: array_view
    type(c_ptr) :: data = c_null_ptr
    integer(c_size_t) :: cells = 0, columns = 0
    integer(c_intptr_t) :: cell_stride = 0, column_stride = 0
  end type

  type, bind(c) :: call_arguments
    type(array_view) :: y
    real(c_double) :: t = 0, dt = 0
    type(array_view) :: x, h, source, dt_of_cells
    type(c_ptr) :: status = c_null_ptr, counters = c_null_ptr
  end type

  interface
    integer(c_int) function c_create(model, inputs, options, stepper) bind(c, name="stiffsweep_create")
      import
      character(kind=c_char), intent(in) :: model(*), inputs(*), options(*)
      type(c_ptr), intent(out) :: stepper
    end function
    subroutine c_destroy(stepper) bind(c, name="stiffsweep_destroy")
      import
      type(c_ptr), value :: stepper
    end subroutine
    integer(c_int) function c_advance(stepper, cells, statuses, counters) bind(c, name="stiffsweep_advance_sized")
      import
      type(c_ptr), value :: stepper
      type(call_arguments), intent(in) :: cells
      integer(c_size_t), value :: statuses, counters
    end function
    integer(c_size_t) function c_state_count(stepper) bind(c, name="stiffsweep_state_count")
      import
      type(c_ptr), value :: stepper
    end function
    type(c_ptr) function c_state_name(stepper, column) bind(c, name="stiffsweep_state_name")
      import
      type(c_ptr), value :: stepper
      integer(c_size_t), value :: column
    end function
    type(c_ptr) function c_status_name(status) bind(c, name="stiffsweep_status_name")
      import
      integer(c_int), value :: status
    end function
    type(c_ptr) function c_message() bind(c, name="stiffsweep_message")
      import
    end function
    pure integer(c_size_t) function c_length(text) bind(c, name="strlen")
      import
      type(c_ptr), value :: text
    end function
  end interface

contains

  !> Prepares the model in the file whose path is `model`. `inputs` names the parameters that differ from cell to cell,
  !> separated by blanks. `options` are written as on the command line.
  subroutine create(self, model, code, inputs, options)
    class(stiffsweep_stepper), intent(inout) :: self
    character(*), intent(in) :: model
    integer, intent(out) :: code
    character(*), intent(in), optional :: inputs, options
    character(:), allocatable :: all_inputs, all_options

    all_inputs = ""
    all_options = ""
    if (present(inputs)) all_inputs = inputs
    if (present(options)) all_options = options
    call self%destroy()
    code = c_create(trim(model) // c_null_char, all_inputs // c_null_char, all_options // c_null_char, self%handle)
  end subroutine

  subroutine destroy(self)
    class(stiffsweep_stepper), intent(inout) :: self

    call c_destroy(self%handle)
    self%handle = c_null_ptr
  end subroutine

  !> Advances the cells from t to t + dt. The arrays are y(cells, states), x(cells, inputs) and source(cells, states).
  !> If `cells_last` is true, their two dimensions are swapped. They may be any array sections, and are not copied. The
  !> counters have the shape (stiffsweep_counters, cells) in both cases.
  subroutine advance_by_one_length(self, y, t, dt, status, code, x, h, source, counters, cells_last)
    class(stiffsweep_stepper), intent(in) :: self
    real(c_double), intent(inout), target :: y(:, :)
    real(c_double), intent(in) :: t, dt
    integer(c_int8_t), intent(inout), target, contiguous :: status(:)
    integer, intent(out) :: code
    real(c_double), intent(in), target, optional :: x(:, :), source(:, :)
    real(c_double), intent(inout), target, optional :: h(:)
    integer(c_long_long), intent(inout), target, contiguous, optional :: counters(:, :)
    logical, intent(in), optional :: cells_last

    code = advance_with(self, call_arguments(y=view_of_table(y, cells_last), t=t, dt=dt, &
                                             x=view_of_table(x, cells_last), h=view_of_list(h), &
                                             source=view_of_table(source, cells_last), dt_of_cells=array_view()), &
                        status, counters)
  end subroutine

  !> Advances the cells like advance_by_one_length, but takes a separate dt for each cell.
  subroutine advance_by_own_lengths(self, y, t, dt, status, code, x, h, source, counters, cells_last)
    class(stiffsweep_stepper), intent(in) :: self
    real(c_double), intent(inout), target :: y(:, :)
    real(c_double), intent(in) :: t
    real(c_double), intent(in), target :: dt(:)
    integer(c_int8_t), intent(inout), target, contiguous :: status(:)
    integer, intent(out) :: code
    real(c_double), intent(in), target, optional :: x(:, :), source(:, :)
    real(c_double), intent(inout), target, optional :: h(:)
    integer(c_long_long), intent(inout), target, contiguous, optional :: counters(:, :)
    logical, intent(in), optional :: cells_last

    code = advance_with(self, call_arguments(y=view_of_table(y, cells_last), t=t, &
                                             x=view_of_table(x, cells_last), h=view_of_list(h), &
                                             source=view_of_table(source, cells_last), dt_of_cells=view_of_list(dt)), &
                        status, counters)
  end subroutine

  !> Returns the number of states.
  integer function state_count(self)
    class(stiffsweep_stepper), intent(in) :: self

    state_count = int(c_state_count(self%handle))
  end function

  !> Returns the name of a state, counted from 1. It is empty if there is no such state.
  function state_name(self, state) result(name)
    class(stiffsweep_stepper), intent(in) :: self
    integer, intent(in) :: state
    character(:), allocatable :: name

    name = text_at(c_state_name(self%handle, int(state - 1, c_size_t)))
  end function

  !> Returns the name of a status, such as "not_finite".
  function stiffsweep_status_name(status) result(name)
    integer(c_int8_t), intent(in) :: status
    character(:), allocatable :: name

    name = text_at(c_status_name(int(status, c_int)))
  end function

  !> Returns the reason for the calling thread's latest negative code.
  function stiffsweep_message() result(message)
    character(:), allocatable :: message

    message = text_at(c_message())
  end function

  integer function advance_with(self, arrays, status, counters) result(code)
    class(stiffsweep_stepper), intent(in) :: self
    type(call_arguments), intent(in) :: arrays
    integer(c_int8_t), intent(inout), target, contiguous :: status(:)
    integer(c_long_long), intent(inout), target, contiguous, optional :: counters(:, :)
    type(call_arguments) :: cells
    integer(c_size_t) :: counter_values

    cells = arrays
    counter_values = 0
    if (present(counters)) counter_values = size(counters, kind=c_size_t)
    if (size(status) > 0) cells%status = c_loc(status(1))
    if (counter_values > 0) then
      cells%counters = c_loc(counters(1, 1))
      ! An array of the transposed shape has the right size. Passing a wrong size makes the C function refuse it.
      if (size(counters, 1) /= stiffsweep_counters) counter_values = 1
    end if
    code = c_advance(self%handle, cells, size(status, kind=c_size_t), counter_values)
  end function

  !> Returns a view of an array section, whose strides it finds from the addresses of the first elements.
  function view_of_table(table, cells_last) result(view)
    real(c_double), intent(in), target, optional :: table(:, :)
    logical, intent(in), optional :: cells_last
    type(array_view) :: view

    if (.not. present(table)) return
    view%cells = size(table, 1, c_size_t)
    view%columns = size(table, 2, c_size_t)
    if (view%cells > 0 .and. view%columns > 0) then
      view%data = c_loc(table(1, 1))
      if (view%cells > 1) view%cell_stride = distance(view%data, c_loc(table(2, 1)))
      if (view%columns > 1) view%column_stride = distance(view%data, c_loc(table(1, 2)))
    end if
    if (.not. present(cells_last)) return
    if (cells_last) view = array_view(view%data, view%columns, view%cells, view%column_stride, view%cell_stride)
  end function

  function view_of_list(list) result(view)
    real(c_double), intent(in), target, optional :: list(:)
    type(array_view) :: view

    if (.not. present(list)) return
    view%cells = size(list, kind=c_size_t)
    view%columns = 1
    if (view%cells > 0) view%data = c_loc(list(1))
    if (view%cells > 1) view%cell_stride = distance(view%data, c_loc(list(2)))
  end function

  !> Returns the number of doubles from one address to another.
  integer(c_intptr_t) function distance(from, to)
    type(c_ptr), intent(in) :: from, to

    distance = (transfer(to, distance) - transfer(from, distance)) / c_sizeof(0.0_c_double)
  end function

  function text_at(address) result(text)
    type(c_ptr), intent(in) :: address
    character(:), allocatable :: text
    character(kind=c_char), pointer :: letters(:)

    text = ""
    if (.not. c_associated(address)) return
    call c_f_pointer(address, letters, [c_length(address)])
    text = transfer(letters, repeat(" ", size(letters)))
  end function

end module
