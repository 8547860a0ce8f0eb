from hmmtag.core.arrays import Floats, Ids
from hmmtag.inference.lattice import Lattice

def is_applicable(lattice: Lattice) -> bool: ...

suits = is_applicable  # ALIAS

def log_totals(lattice: Lattice) -> tuple[Floats, Ids]: ...
