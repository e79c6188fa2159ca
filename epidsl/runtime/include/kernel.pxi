# The Python face of the compiled equations. NumPy's C API is used directly, because a typed memoryview
# costs several times what a small model's rates do.

# Declared here because Cython's own declarations take as long to read as all the rest.
cdef extern from *:
    """
    #define NPY_NO_DEPRECATED_API NPY_1_7_API_VERSION
    #include <numpy/arrayobject.h>
    #define epi_data(x) PyArray_DATA((PyArrayObject *)(x))
    #define epi_length(x) PyArray_DIM((PyArrayObject *)(x), 0)
    #define epi_is_contiguous(x) (PyArray_CheckExact(x) && PyArray_ISCARRAY_RO((PyArrayObject *)(x)))
    #define epi_is_state(x) (epi_is_contiguous(x) && PyArray_TYPE((PyArrayObject *)(x)) == NPY_DOUBLE \
        && PyArray_NDIM((PyArrayObject *)(x)) == 1 && epi_length(x) == EPI_STATES)
    """
    enum: EPI_STATES, NPY_DOUBLE
    ctypedef Py_ssize_t npy_intp
    int PyErr_CheckSignals() except -1
    void free(void *)
    int _import_array() except -1
    void *epi_data(object)
    Py_ssize_t epi_length(object)
    bint epi_is_contiguous(object)
    bint epi_is_state(object)
    object PyArray_SimpleNew(int, npy_intp *, int)
    object PyArray_ZEROS(int, npy_intp *, int, int)

cdef extern from "evaluate.h":
    void *epi_open_run(const double *, const double *, double, Run **)
    void epi_evaluate(Run *, bint, double, const double *, double *)

cdef extern from "integrate.h" nogil:
    enum: NO_MEMORY
    ctypedef struct Job:
        const double *inputs
        const double *tables
        double start, rtol, atol
        int method, is_retry
        ptrdiff_t run_count, time_count, varied_count, kept_count, watched_count
        const double *times
        const ptrdiff_t *varied
        const ptrdiff_t *kept
        const ptrdiff_t *watched
        const double *varied_values
        double *trajectories
        double *summaries
        double *outcomes
        int (*must_stop)(void *) noexcept nogil
        void *caller
    int epi_integrate(const Job *)

_import_array()


cdef void *contiguous(array) except NULL:
    if not epi_is_contiguous(array):
        raise TypeError("the kernel needs contiguous arrays")
    return epi_data(array)


cdef int must_stop(void *caller) noexcept with gil:
    """`caller` is a list of the reasons to stop, which another thread may add to."""
    try:
        PyErr_CheckSignals()
    except BaseException as error:
        (<list>caller).append(error)
    return len(<list>caller) > 0


cdef class Kernel:
    """The equations at one set of values. Its callers pass contiguous arrays of the sizes in `Job`."""

    cdef object inputs, tables, as_state
    cdef double start
    cdef Run *run
    cdef void *block

    def __cinit__(self, inputs, tables, double start, as_state):
        self.inputs, self.tables, self.start, self.as_state = inputs, tables, start, as_state

    def __dealloc__(self):
        free(self.block)

    cdef object evaluate(self, bint jacobian, time, y, out):
        cdef double t
        try:
            t = time
        except TypeError:
            from epidsl.runtime.arrays import as_time
            t = as_time(time)
        if not epi_is_state(y):
            y = self.as_state(y, EPI_STATES)
        if self.block == NULL:
            self.block = epi_open_run(
                <double *>epi_data(self.inputs), <double *>epi_data(self.tables), self.start, &self.run
            )
            if self.block == NULL:
                raise MemoryError
        epi_evaluate(self.run, jacobian, t, <double *>epi_data(y), <double *>epi_data(out))
        return out

    def rhs(self, t, y):
        # Always a new array: SciPy's solvers keep the ones that they are given.
        cdef npy_intp size = EPI_STATES
        return self.evaluate(False, t, y, PyArray_SimpleNew(1, &size, NPY_DOUBLE))

    def jac(self, t, y):
        cdef npy_intp[2] shape = [EPI_STATES + 1, EPI_STATES]
        return self.evaluate(True, t, y, PyArray_ZEROS(2, shape, NPY_DOUBLE, 0))[:EPI_STATES]

    def integrate(self, request, varied, varied_values, results, list reasons):
        cdef Job job
        cdef int status
        times, method, job.rtol, job.atol, kept, watched, job.is_retry = <tuple>request
        trajectories, summaries, outcomes = <tuple>results
        job.inputs, job.tables = <double *>contiguous(self.inputs), <double *>contiguous(self.tables)
        job.start, job.method = self.start, ("auto", "nonstiff", "stiff").index(method)
        job.times, job.time_count = <double *>contiguous(times), epi_length(times)
        job.kept, job.kept_count = <ptrdiff_t *>contiguous(kept), epi_length(kept)
        job.watched, job.watched_count = <ptrdiff_t *>contiguous(watched), epi_length(watched)
        job.varied, job.varied_count = <ptrdiff_t *>contiguous(varied), epi_length(varied)
        job.varied_values = <double *>contiguous(varied_values)
        job.trajectories, job.summaries = <double *>contiguous(trajectories), <double *>contiguous(summaries)
        job.outcomes, job.run_count = <double *>contiguous(outcomes), epi_length(outcomes)
        job.must_stop, job.caller = must_stop, <void *>reasons
        with nogil:
            status = epi_integrate(&job)
        if reasons:
            raise reasons[0]
        if status == NO_MEMORY:
            raise MemoryError
