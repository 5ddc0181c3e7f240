"""Names for the objects of libraries that ship no types. Our own objects are never `Any`."""

from typing import Any, TypeAlias

#: A Pyomo block or model.
Block: TypeAlias = Any
#: A Pyomo expression, or a plain number.
Expr: TypeAlias = Any
#: Any other Pyomo object, such as a variable, a constraint or a solver's results.
Component: TypeAlias = Any
#: A CasADi expression, function or sparsity pattern.
Symbolic: TypeAlias = Any
#: An object of a solver's own Python interface, such as a PySCIPOpt model.
Native: TypeAlias = Any
#: A pandas DataFrame or Series.
DataFrame: TypeAlias = Any
#: An Arrow table or column.
Arrow: TypeAlias = Any
#: A workbook, sheet or cell of openpyxl or XlsxWriter.
Spreadsheet: TypeAlias = Any
#: A sparse matrix of SciPy's.
Sparse: TypeAlias = Any
