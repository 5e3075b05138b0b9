// Python looks for the function PyInit_NAME in the module NAME, and takes the name from the import.
#include <Python.h>

extern "C" PyObject *PyInit__core(); // NOLINT: Python's name

PyMODINIT_FUNC EXACTSEG_ENTRY() { return PyInit__core(); } // NOLINT: Python's name
